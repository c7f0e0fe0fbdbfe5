import json
import os
import shutil
import threading
from contextlib import closing

import pytest

from nesting.web import downloads
from nesting.web.commands import parsed
from nesting.web.server import serving
from nesting.web.studio import Studio
from nesting.web.views import Viewer

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# The first run on a machine compiles the search.
PATIENCE_MS = 120_000


@pytest.fixture(scope="session")
def _shared_studio():
    with closing(Studio()) as studio:
        yield studio


@pytest.fixture
def studio(_shared_studio):
    """An empty studio. All tests share its solver, which takes seconds to load."""
    user = User(_shared_studio)
    user.do("Stop")
    user.wait_until(lambda state: not state.run)
    user.do("Clear")
    user.do("SetSeconds", seconds=0.3)
    return _shared_studio


@pytest.fixture(scope="session")
def _shared_address(_shared_studio):
    with serving(_shared_studio, port=0) as address:
        yield address


@pytest.fixture
def address(studio, _shared_address):
    return _shared_address


class User:
    """Works on a studio as the page does, without a browser."""

    def __init__(self, studio):
        self.studio = studio

    def do(self, command, **fields):
        self.studio.execute(parsed({"do": command, **fields}))

    def add(self, files, **fields):
        """`files` has the text, or the JSON, of each name."""
        texts = {name: text if isinstance(text, str) else json.dumps(text) for name, text in files.items()}
        self.do("AddFiles", uploads=[self._upload(name, text) for name, text in texts.items()], **fields)

    def _upload(self, name, text):
        with self.studio.uploads.receiving(name) as upload:
            upload.write(text.encode())
        return upload.number

    def sees(self, view):
        return json.loads(Viewer().news(self.studio.state))[view]

    def download(self, ending, **options):
        return downloads.made(self.studio.state.work, downloads.Wish(ending=ending, **options))

    def saved(self):
        return json.loads(self.download(".json").content)

    def wait_until(self, holds):
        changed = threading.Event()
        self.studio.listeners.add(changed.set)
        while not holds(self.studio.state):
            assert changed.wait(PATIENCE_MS / 1000)
            changed.clear()
        self.studio.listeners.remove(changed.set)

    def nest(self):
        self.do("Nest")
        self.wait_until(lambda state: not state.run)


@pytest.fixture
def user(studio):
    return User(studio)


@pytest.fixture
def panels():
    """A saved layout: two 40 x 20 panels on each of two sheets, in the same places, and a tab that is not placed."""
    placements = [{"part": "panel", "x": 5, "y": 5}, {"part": "panel", "x": 50, "y": 30}]
    return {
        "format": "nesting-layout/1",
        "job": {
            "objective": "bins",
            "units": "mm",
            "spacing": 2,
            "margin": 1,
            "sheets": [{"width": 100, "height": 60}],
            "parts": [
                {"name": "panel", "outline": [[0, 0], [40, 0], [40, 20], [0, 20]], "quantity": 4, "mirror": True},
                {"name": "tab", "outline": [[0, 0], [9, 0], [0, 9]], "rotations": [0, 180]},
            ],
        },
        "sheets": [{"placements": placements}, {"placements": placements}],
    }


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("NESTING_TEST_BROWSER")
    if not program:
        program = next(filter(None, map(shutil.which, BROWSERS)), None)
        if not program:
            pytest.skip("needs Chromium: install it, or set NESTING_TEST_BROWSER to its path")
        pytest.importorskip("playwright", reason="needs Playwright, which the dev extra installs")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def blank_page(browser):
    """A tab whose scripts must not fail."""
    errors = []
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: errors.append(error.error))
        yield context.new_page()
    assert not errors
