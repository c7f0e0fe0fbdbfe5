"""The whole flow, in a browser."""

import json
from pathlib import Path

import ezdxf
import pytest

import nesting

expect = pytest.importorskip("playwright.sync_api", reason="needs Playwright, which the dev extra installs").expect

INSTANCES = Path(__file__).parents[2] / "instances"
MARKUP = '<img src=x onerror="alert(1)"> block & "nest"'


@pytest.fixture
def page(blank_page, address):
    blank_page.goto(address)
    return blank_page


@pytest.fixture
def laid_out(page, user, panels):
    user.add({"nest.json": panels})
    expect(page.locator("[data-part]")).to_have_count(4)
    return page


def button(page, name):
    """By a part of its name, and in any case, so that a namesake would fail the test."""
    return page.get_by_role("button", name=name)


def add(page, name, text):
    page.get_by_label("Add files").set_input_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})


def download(page, name, folder):
    with page.expect_download() as started:
        button(page, name).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def saved(page, folder):
    return nesting.Layout.load(download(page, "Download JSON", folder))


def middle(element):
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def take(page, element, to):
    """Press on an element, and move to a point without letting go."""
    page.mouse.move(*middle(element))
    page.mouse.down()
    page.mouse.move(*to, steps=3)


def test_from_drawings_to_a_nest_with_a_locked_part(page, address, tmp_path):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.reload()
    page.get_by_label("Add files").set_input_files(
        [INSTANCES / name for name in ("cut-list.csv", "bracket.dxf", "lid.svg")]
    )
    for label, value in {"Sheet width": 2000, "Sheet height": 1000, "Spacing": 3, "Seconds": 600}.items():
        page.get_by_label(label).fill(str(value))
    expect(button(page, "Stop")).to_be_disabled()
    button(page, "Nest").click()
    expect(page.locator("[data-part]")).to_have_count(21)
    button(page, "Stop").click()
    expect(button(page, "Stop")).to_be_disabled()

    # The middle of a bracket's box is not on the bracket.
    page.locator("[data-part=bracket]").first.click()
    button(page, "Lock").click()
    first = saved(page, tmp_path)
    page.get_by_label("Seconds").fill("0.5")
    button(page, "Nest").click()
    expect(button(page, "Stop")).to_be_disabled()
    second = saved(page, tmp_path)

    before, after = (
        [sheet.placements[n] for sheet in layout.sheets for n in sheet.locked] for layout in (first, second)
    )
    assert before == after and [at.part for at in after] == ["bracket"]
    assert (len(second.placements), second.job.spacing, nesting.verify(second)) == (21, 3, [])
    assert len(ezdxf.readfile(download(page, "Download DXF", tmp_path)).modelspace()) >= 21
    assert all(url.removeprefix("blob:").startswith(address.partition("?")[0]) for url in asked)


def test_a_drag_shows_its_fault_at_once_and_can_be_undone(laid_out, tmp_path):
    page, parts = laid_out, laid_out.locator("[data-part]")
    take(page, parts.nth(0), middle(parts.nth(3)))
    expect(page.get_by_role("status")).to_have_text("Sheet 2: 'panel' and 'panel' overlap")
    expect(page.locator("#pieces .faulty")).to_have_count(2)
    page.mouse.up()
    button(page, "Download DXF").click()
    expect(page.get_by_role("alert")).to_contain_text("cannot be downloaded")
    button(page, "Undo").click()
    expect(page.locator(".faulty")).to_have_count(0)
    assert [len(sheet.placements) for sheet in saved(page, tmp_path).sheets] == [2, 2]


def test_the_handle_turns_and_the_background_pans(laid_out):
    page, part = laid_out, laid_out.locator("[data-part]").first
    part.click()
    x, y = middle(part)
    take(page, page.locator("#handle circle"), (x - 80, y))
    page.mouse.up()
    expect(page.get_by_label("Degrees")).to_have_value("90")
    page.mouse.move(330, 130)
    page.mouse.down()
    page.mouse.move(370, 150)
    page.mouse.up()
    assert middle(part) == pytest.approx((x + 40, y + 20), abs=1)
    width = part.bounding_box()["width"]
    button(page, "Zoom in").click()
    assert part.bounding_box()["width"] == pytest.approx(1.5 * width, rel=0.05)


def test_the_keyboard_does_it_all(laid_out, tmp_path):
    page = laid_out
    page.get_by_role("application").focus()
    for key in ("n", "Delete"):
        page.keyboard.press(key)
    expect(page.locator("[data-part]")).to_have_count(3)
    for key in ("n", *["ArrowDown"] * 12, "r", "f", "Control+ArrowLeft", "l"):
        page.keyboard.press(key)
    expect(page.get_by_role("status")).to_contain_text("mirrored · locked")
    page.keyboard.press("Control+z")
    expect(page.locator("#pieces .locked")).to_have_count(0)
    layout = saved(page, tmp_path)
    (at,), (shape,) = layout.sheets[0].placements, layout.shapes(0)
    assert (at.angle, at.mirror) == (270, True)
    assert shape.bounds[0] == pytest.approx(1, abs=1e-4) and shape.bounds[1] < 19


def test_dropped_files_are_added_and_a_box_selects(page, panels):
    script = "text => { const drop = new DataTransfer(); drop.items.add(new File([text], 'a.json')); return drop }"
    page.dispatch_event("body", "drop", {"dataTransfer": page.evaluate_handle(script, json.dumps(panels))})
    expect(page.locator("[data-part]")).to_have_count(4)
    sheet = page.locator("#sheets .sheet").first.bounding_box()
    page.keyboard.down("Shift")
    page.mouse.move(sheet["x"] - 5, sheet["y"] - 5)
    page.mouse.down()
    page.mouse.move(sheet["x"] + sheet["width"], sheet["y"] + sheet["height"])
    page.mouse.up()
    expect(page.get_by_role("status")).to_have_text("2 parts")


def test_a_reload_and_a_second_tab_show_the_same_work(laid_out, address):
    page = laid_out
    page.locator("[data-part]").first.click()
    button(page, "Lock").click()
    expect(page.locator("#pieces .locked")).to_have_count(1)
    page.reload()
    other = page.context.new_page()
    other.goto(address)
    expect(other.locator("#pieces .locked")).to_have_count(1)
    other.get_by_label("Spacing").fill("30")
    other.keyboard.press("Enter")
    expect(page.get_by_label("Spacing")).to_have_value("30")
    expect(page.locator("#stage")).to_have_text("2 faults")


def test_names_stay_text(page, panels):
    add(page, "<b>nest.json", json.dumps(panels).replace('"panel"', json.dumps(MARKUP)))
    page.locator("[data-part]").first.click()
    expect(page.get_by_role("status")).to_contain_text(MARKUP)
    expect(page.locator("#parts b").first).to_have_text(MARKUP)
    expect(page.locator("#files b")).to_have_text("<b>nest.json")
    assert page.locator("img").count() == button(page, "Lock").count() == button(page, "Nest").count() == 1


def test_a_refused_value_holds_up_the_run_until_it_is_mended(page):
    button(page, "Try an example").click()
    quantity = page.get_by_role("group", name="lid").get_by_label("Quantity")
    quantity.fill("a few")
    button(page, "Nest").click()
    expect(page.get_by_role("alert")).to_contain_text("Quantity")
    expect(quantity).to_be_focused()
    page.keyboard.press("Escape")
    expect(quantity).to_have_value("4")


def test_a_broken_drawing_is_mended_in_its_review(page, tmp_path):
    document = ezdxf.new(units=4)
    document.modelspace().add_lwpolyline([(30, 0), (100, 0), (100, 50), (0, 50), (0, 0)], dxfattribs={"layer": "OUTER"})
    document.modelspace().add_circle((50, 25), 10, dxfattribs={"layer": "INNER"})
    document.saveas(tmp_path / "open.dxf")
    page.get_by_label("Add files").set_input_files(tmp_path / "open.dxf")
    button(page, "Review").click()
    expect(page.locator("#review-places .fault").first).to_be_visible()
    page.get_by_label("Close gaps up to").fill("31")
    page.keyboard.press("Enter")
    expect(page.locator("#review-outcome")).to_contain_text("1 part.")
    page.get_by_label("OUTER").uncheck()
    page.get_by_label("Drawn in").select_option("in")
    button(page, "Done").click()
    expect(page.locator("#parts small")).to_contain_text(["20"])
    expect(page.get_by_label("Unit", exact=True)).to_have_value("in")


def test_two_fingers_zoom_even_if_one_is_on_a_part(laid_out):
    part = laid_out.locator("[data-part]").first
    (x, y), width = middle(part), part.bounding_box()["width"]
    screen = laid_out.context.new_cdp_session(laid_out)
    for kind, fingers in (("touchStart", [0]), ("touchStart", [0, 50]), ("touchMove", [0, 100]), ("touchEnd", [])):
        points = [{"id": number, "x": x + right, "y": y} for number, right in enumerate(fingers)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert part.bounding_box()["width"] == pytest.approx(2 * width, rel=0.05)


def test_the_view_follows_a_larger_sheet(laid_out):
    laid_out.locator("[data-part]").first.click()
    laid_out.get_by_label("Sheet width").fill("400")
    laid_out.keyboard.press("Enter")
    expect(laid_out.locator("#captions")).to_contain_text("400 × 60")
    sheet, canvas = laid_out.locator("#sheets").bounding_box(), laid_out.locator("#canvas").bounding_box()
    assert sheet["x"] + sheet["width"] < canvas["x"] + canvas["width"]


def test_a_phone_needs_no_sideways_scrolling(laid_out):
    laid_out.set_viewport_size({"width": 360, "height": 700})
    expect(button(laid_out, "Stop")).to_be_in_viewport(ratio=1)
    assert laid_out.evaluate("document.documentElement.scrollWidth") == 360
