import io
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image, ImageColor
from shapely import affinity, box

from nesting import InputError, Job, Layout, Part, Placement, Sheet, SheetLayout, report
from nesting.layout import sheet_layout
from nesting.report import framing, labels, marks
from nesting.report.saw_pages import pages

SVG = "{http://www.w3.org/2000/svg}"
ELL = shapely.Polygon([(0, 0), (30, 0), (30, 8), (8, 8), (8, 20), (0, 20)])


def pixels_of_the_png(layout):
    return Image.open(io.BytesIO(report.picture(layout, "png"))).convert("RGB")


def pixels_of_the_figure(layout):
    canvas = FigureCanvasAgg(report.plot(layout))
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def colour_at(image, layout, point):
    page = marks.page(layout, framing.patterns(layout), 250)
    tiles = (mark.tile for mark in page.marks if isinstance(mark, marks.Parts))
    x, y = next(tile for tile in tiles if box(*tile.window).covers(shapely.Point(point))).on_page(point)
    left, bottom, right, top = page.bounds
    column, row = (x - left) / (right - left) * image.width, (top - y) / (top - bottom) * image.height
    return image.getpixel((int(column), int(row)))


@pytest.mark.parametrize("render", [pixels_of_the_png, pixels_of_the_figure])
def test_parts_holes_and_marks_are_where_they_belong(workshop, render):
    image = render(workshop)
    expected = {
        (38, 20): framing.colour(1),
        (12, 28): framing.MATERIAL,
        (16, 24): framing.colour(2),
        (68, 33): framing.colour(3),
        (90, 10): framing.MATERIAL,
    }
    for point, colour in expected.items():
        wanted = np.array(ImageColor.getrgb(colour))
        if workshop.job.sheets[0].balance.contains(shapely.Point(point)):
            wanted = wanted + framing.BALANCE.opacity * (ImageColor.getrgb(framing.BALANCE.fill) - wanted)
        assert colour_at(image, workshop, point) == pytest.approx(wanted, abs=3)
    assert colour_at(image, workshop, workshop.centre_of_mass()) == ImageColor.getrgb(framing.CENTRE.fill)
    red, green, _ = colour_at(image, workshop, (60, 50))
    assert red > green + 20


@pytest.mark.parametrize("render", [pixels_of_the_png, pixels_of_the_figure])
def test_a_long_strip_is_cut_into_bands_that_show_every_part(render):
    job = Job([Part(box(0, 0, 9, 10), name="tile", quantity=20)], Sheet(height=10), objective="strip")
    layout = Layout(job, (sheet_layout(job, 0, [Placement("tile", 10 * index, 0) for index in range(20)]),))
    image = render(layout)
    assert image.width < 3 * image.height
    found = {colour_at(image, layout, (10 * index + 3, 1.5)) for index in range(20)}
    assert found == {ImageColor.getrgb(framing.colour(0))}


def test_the_figure_names_everything_in_plain_text_and_has_the_first_sheets_coordinates(workshop):
    axes = report.plot(workshop).axes[0]
    texts = [text.get_text() for text in axes.texts]
    assert {"clamp", "frame", "inlay", workshop.job.name, "defect", "fixed part", "centre of mass"} <= set(texts)
    assert any(text.startswith("Sheets 2–3 (×2)") for text in texts)
    assert not any(text.get_parse_math() for text in axes.texts)
    inlay = axes.texts[texts.index("inlay")]
    position = (inlay.get_transform() - axes.transData).transform(inlay.get_position())
    assert position == pytest.approx([20, 20], abs=0.5)


def test_a_pdf_has_a_page_for_each_sheet_with_its_names_and_sizes(workshop):
    assert len(re.findall(rb"/Type /Page\b", report.picture(workshop, "pdf"))) == 3
    first, _, last = ([mark.text for mark in page.marks if isinstance(mark, marks.Caption)] for page in pages(workshop))
    assert {"#3 inlay", "10 × 10", "#1 clamp · 20 × 10 mm · qty 1"} <= set(first)
    assert "#2 frame · 40 × 40 mm · qty 1" in last
    assert any("Sheet 3 of 3" in text for text in last)


def test_a_long_list_of_parts_stays_on_the_paper():
    parts = [Part(box(0, 0, 9, 1 + index / 100), name=f"shim number {index}") for index in range(120)]
    spots = [Placement(part.name, 10 * (index % 20), 5 * (index // 20)) for index, part in enumerate(parts)]
    (page,) = pages(Layout(Job(parts, Sheet(200, 100)), (SheetLayout(0, tuple(spots)),)))
    listed = [mark for mark in page.marks if isinstance(mark, marks.Caption) and "qty" in mark.text]
    assert len(listed) == 120
    assert shapely.contains_xy(box(*page.bounds).buffer(-25), [(mark.x, mark.y) for mark in listed]).all()


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.floats(-360, 360), st.booleans(), st.sampled_from([1e-9, 1, 1e9]), st.sampled_from([0, 1e7]))
def test_svg_copies_and_labels_lie_where_shapely_puts_the_part(angle, mirror, size, offset):
    shape = affinity.scale(affinity.translate(ELL, offset, offset), size, size, origin=(0, 0))
    moved = affinity.rotate(affinity.scale(shape, -1 if mirror else 1, 1, origin=(0, 0)), angle, origin=(0, 0))
    job = Job([Part(shape, name="ell", mirror=True)], moved.envelope.buffer(size))
    layout = Layout(job, (SheetLayout(0, (Placement("ell", 0, 0, angle, mirror),)),))
    (tile,) = (m.tile for m in marks.page(layout, framing.patterns(layout), 0).marks if isinstance(m, marks.Parts))
    expected = shapely.transform(moved, tile.on_page)

    root = ElementTree.fromstring(report.preview_svg(layout))
    use = root.find(f".//{SVG}use")
    outline = root.find(f".//*[@id='{use.get('href')[1:]}']").get("d")
    x, y, turn, *stretch = map(float, re.findall(r"-?\d[\d.e-]*", use.get("transform")))
    drawn = shapely.Polygon(np.array(outline.strip("Mz").split(), float).reshape(-1, 2))
    drawn = affinity.rotate(affinity.scale(drawn, stretch[0], stretch[-1], origin=(0, 0)), turn, origin=(0, 0))
    drawn = affinity.scale(affinity.translate(drawn, x, y), 1, -1, origin=(0, 0))
    assert drawn.hausdorff_distance(expected) < 0.05
    (label,) = labels.labels([tile], 10)
    assert expected.contains(shapely.Point(label.x, label.y))


def test_parts_too_small_for_a_name_are_in_the_legend_and_sheets_do_not_overlap():
    job = Job([Part(box(0, 0, 1, 1), name="shim", quantity=150)], Sheet(200, 100), objective="bins")
    layout = Layout(job, tuple(SheetLayout(0, (Placement("shim", index, 0),)) for index in range(150)))
    page = marks.page(layout, framing.patterns(layout), 100)
    assert [mark.centred for mark in page.marks if isinstance(mark, marks.Caption) and mark.text == "shim"] == [False]
    sheets = [
        mark.polygon for mark in page.marks if isinstance(mark, marks.Area) and mark.style.fill == framing.MATERIAL
    ]
    assert len(shapely.union_all(sheets).geoms) == 150
    assert box(*page.bounds).contains(shapely.union_all(sheets))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["底板\x00\x1b\n\ud800", "x" * 5000], ids=["unusual", "long"])
def test_any_name_is_drawn_without_complaint(name):
    job = Job([Part(ELL, name=name)], Sheet(40, 30, name=name), name=name, units=name)
    layout = Layout(job, (SheetLayout(0, (Placement(name, 0, 0),)),))
    assert ElementTree.fromstring(report.preview_svg(layout).encode()).find(f".//{SVG}use") is not None
    assert report.picture(layout, "png").startswith(b"\x89PNG")
    assert report.picture(layout, "pdf").startswith(b"%PDF")
    assert report.html(layout).encode().startswith(b"<!doctype html>")


@pytest.mark.parametrize("job", [Job([ELL], Sheet(5, 5)), Job([ELL], Sheet(height=5), objective="strip")])
def test_an_empty_layout_shows_an_empty_sheet(job):
    layout = Layout(job, ())
    assert "0 parts" in report.preview_svg(layout)
    assert "0 parts" in report.html(layout)
    assert colour_at(pixels_of_the_png(layout), layout, (2, 2)) == ImageColor.getrgb(framing.MATERIAL)
    assert colour_at(pixels_of_the_figure(layout), layout, (2, 2)) == ImageColor.getrgb(framing.MATERIAL)


def test_an_unknown_format_is_refused(workshop):
    with pytest.raises(InputError, match="png or pdf"):
        report.picture(workshop, "gif")


def test_a_report_needs_no_matplotlib_and_a_figure_no_pyplot(workshop, tmp_path):
    workshop.save(tmp_path / "layout.json")
    script = (
        "import sys, nesting; layout = nesting.Layout.load(sys.argv[1] + '/layout.json');"
        "layout.save(sys.argv[1] + '/layout.html'); assert 'matplotlib' not in sys.modules;"
        "layout.plot(); assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
