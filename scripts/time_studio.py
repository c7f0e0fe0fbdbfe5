"""Time the studio in Chromium: a run's first layout, and the frames of a pan, a zoom and a drag.

Usage: scripts/run python scripts/time_studio.py [KINDS [COPIES]]
"""

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

import nesting
from nesting.web.intake import local_sources
from nesting.web.server import serving
from nesting.web.studio import Studio

STEPS = 60
# Sends one event in each frame, and gives the frames' lengths.
FRAMES = """async ([type, x, y, steps]) => {
    const times = [];
    for (let step = 1; step <= steps; step++) {
        const init = {bubbles: true, pointerId: 1, clientX: x + 2 * step, clientY: y + step, deltaY: -8};
        const event = type === "wheel" ? new WheelEvent(type, init) : new PointerEvent(type, init);
        document.querySelector("#canvas").dispatchEvent(event);
        times.push(await new Promise(requestAnimationFrame));
    }
    return times.slice(1).map((time, index) => time - times[index]);
}"""


def random_job(kinds: int, copies: int) -> nesting.Job:
    """Star-shaped parts of 16 corners."""
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 16, endpoint=False)
    rings = [rng.uniform(20, 60) * rng.uniform(0.75, 1, 16) * [np.cos(angles), np.sin(angles)] for _ in range(kinds)]
    parts = [nesting.Part(ring.T.tolist(), quantity=copies) for ring in rings]
    return nesting.Job(parts, nesting.Sheet(3000, 1500), objective="bins", spacing=2, units="mm")


@contextmanager
def timed(page: Page, what: str) -> Iterator[None]:
    began = time.monotonic()
    yield
    page.evaluate("new Promise(requestAnimationFrame)")
    print(f"{what:<28}{time.monotonic() - began:6.2f} s")


def frames(page: Page, what: str, event: str, x: float, y: float) -> None:
    lengths = page.evaluate(FRAMES, [event, x, y, STEPS])
    print(f"{what:<28}{1000 / statistics.mean(lengths):6.0f} frames a second")


def measure(page: Page) -> None:
    # The first run waits for the solver to load.
    for what in ("first layout, at start-up", "first layout"):
        if page.locator("[data-part]").count():
            page.get_by_role("button", name="Undo").click()
            page.locator("[data-part]").first.wait_for(state="detached")
        with timed(page, what):
            page.locator("#nest").click()
            page.wait_for_function("document.querySelector('[data-part]')")
        page.wait_for_timeout(2000)
        with timed(page, "stop"):
            page.locator("#stop").click()
            page.wait_for_function("document.querySelector('#stop:disabled')")

    box = page.locator("[data-part]").first.bounding_box()
    assert box
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    frames(page, "drag", "pointermove", x, y)
    with timed(page, "check after the drop"):
        page.mouse.up()
        page.wait_for_function("/Edited|fault/.test(document.querySelector('#stage').textContent)")
    page.mouse.down(button="middle")
    frames(page, "pan", "pointermove", x, y)
    page.mouse.up(button="middle")
    frames(page, "zoom", "wheel", x, y)


def main(kinds: int = 2000, copies: int = 1) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder, "job.json")
        random_job(kinds, copies).save(path)
        with closing(Studio(local_sources([path]))) as studio, serving(studio, port=0) as address:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(60_000)
            with timed(page, "load the page"):
                page.goto(address)
                page.locator("#parts li").first.wait_for()
            measure(page)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
