import csv
import json
import math
from collections import Counter
from dataclasses import replace
from xml.etree import ElementTree

import ezdxf
import ezdxf.path
import numpy as np
import pytest
import shapely
import svgelements
from pytest import approx

import nesting
from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout

SHEET_LAYER = "NESTING-SHEET"
AWKWARD = "=1+1 <b>&\"'\n0\nEOF ../é\x1b"


def census(job, entities=False):
    def curves(part):
        entries = [entry for contour in part.drawing["contours"] for entry in contour] + part.drawing["marks"]
        return Counter(entry["kind"] for entry in entries if entry["kind"] in ("arc", "spline", "text"))

    return {
        part.name: (
            part.quantity,
            len(part.shape.interiors),
            approx(part.shape.area, rel=5e-4),
            entities and curves(part),
        )
        for part in job.parts
    }


@pytest.mark.parametrize("source", ["every-entity.dxf", "every-element.svg"])
@pytest.mark.parametrize("suffix", [".dxf", ".svg"])
def test_a_nest_reads_back_as_its_parts(read, spread, samples, tmp_path, source, suffix):
    job = read(samples / source, quantity=5, mirror=True)
    spread(job).save(tmp_path / "layout.json")
    Layout.load(tmp_path / "layout.json").save(tmp_path / f"nest{suffix}")
    back = read(tmp_path / f"nest{suffix}")
    assert back.units == job.units
    assert census(back, source.endswith(suffix)) == census(job, source.endswith(suffix))


def test_ezdxf_finds_the_curves_where_the_layout_has_the_parts(read, spread, samples, tmp_path):
    layout = spread(read(samples / "every-entity.dxf", quantity=4, mirror=True, tolerance=0.02))
    layout.save(tmp_path / "nest.dxf")
    document = ezdxf.readfile(tmp_path / "nest.dxf")
    audit = document.audit()
    assert not audit.errors and not audit.fixes
    assert (document.units, document.layers.get("CUT").color, document.layers.get("ETCH").color) == (4, 1, 5)
    model = document.modelspace()
    cuts = model.query('*[layer=="CUT"]')
    points = [point.vec2 for entity in cuts for point in ezdxf.path.make_path(entity, segments=8).flattening(0.01)]
    edges = shapely.multilinestrings(shapely.get_rings(layout.shapes()))
    assert shapely.distance(edges, shapely.points(points)).max() < 0.05
    kinds = Counter(entity.dxftype() for entity in model if entity.dxf.layer != SHEET_LAYER)
    single = {
        "ARC": 1,
        "ELLIPSE": 4,
        "LINE": 2,
        "LWPOLYLINE": 2,
        "SPLINE": 2,
        "TEXT": 1,
        "MTEXT": 1,
        "POINT": 1,
        "HATCH": 1,
    }
    assert kinds == {kind: 4 * count for kind, count in single.items()}
    assert all(entity.dxf.extrusion.z == 1 for entity in cuts)
    assert {entity.dxf.color for entity in model.query("SPLINE")} == {3, 256}
    assert 0x123456 in {entity.dxf.get("true_color") for entity in cuts}


def test_svgelements_finds_the_curves_at_true_size(read, spread, samples, tmp_path):
    layout = spread(read(samples / "every-entity.dxf", quantity=2, mirror=True, tolerance=0.02, sheet=(600, 500)))
    layout.save(tmp_path / "nest.svg")
    picture = svgelements.SVG.parse(tmp_path / "nest.svg", ppi=25.4, reify=False)
    assert (picture.width, picture.height) == approx((600, 500), rel=1e-5)
    cuts = [
        e for e in picture.elements() if isinstance(e, svgelements.Shape) and e.stroke in ("red", "lime", "#123456")
    ]
    pieces = [(cut, piece) for cut in cuts for piece in cut.segments(False) if not isinstance(piece, svgelements.Move)]
    points = [cut.transform.point_in_matrix_space(piece.point(t)) for cut, piece in pieces for t in (0.2, 0.5, 0.9)]
    edges = shapely.multilinestrings(shapely.get_rings(layout.shapes()))
    assert len(cuts) >= 16
    assert shapely.distance(edges, shapely.points([(point.x, 500 - point.y) for point in points])).max() < 0.05


@pytest.mark.parametrize("suffix", [".dxf", ".svg"])
def test_touching_parts_and_parts_in_holes_read_back(read, tmp_path, suffix):
    frame = Part(shapely.box(0, 0, 30, 30) - shapely.box(10, 10, 20, 20), name=AWKWARD.strip("\x1b"))
    tile = Part(shapely.box(0, 0, 10, 10), name="tile", quantity=3)
    spots = [Placement(frame.name, 0, 0), *(Placement("tile", x, y) for x, y in [(10, 10), (30, 0), (30, 10)])]
    job = Job([frame, tile], Sheet(50, 30, holes=[shapely.box(42, 2, 48, 8)]))
    Layout(job, (SheetLayout(0, tuple(spots)),)).save(tmp_path / f"nest{suffix}")
    back = read(tmp_path / f"nest{suffix}")
    assert (census(back), back.units) == (census(job), None)


def test_a_mirrored_arc_bulges_the_right_way(sketch, read, tmp_path):
    drawing = sketch()
    drawing.lines((0, 10), (0, 0), (10, 0))
    drawing.add_arc((0, 0), 10, 0, 90)
    layout = Layout(read(drawing, mirror=True), (SheetLayout(0, (Placement("part", 50, 20, 0, True),)),))
    layout.save(tmp_path / "nest.dxf")
    (arc,) = ezdxf.readfile(tmp_path / "nest.dxf").modelspace().query("ARC")
    assert (*arc.dxf.center.vec2, arc.dxf.start_angle, arc.dxf.end_angle) == approx((50, 20, 90, 180))


def test_pixels_become_millimetres_in_dxf(svg, read, spread, tmp_path):
    spread(read(svg('<rect width="96" height="96"/>', 'width="200" height="200"'))).save(tmp_path / "nest.dxf")
    back = read(tmp_path / "nest.dxf")
    assert (back.units, back.parts[0].shape.area) == ("mm", approx(25.4**2))


@pytest.fixture
def three_sheets():
    job = Job([Part(shapely.box(0, 0, 8, 8), name=AWKWARD, quantity=3)], Sheet(10, 10), objective="bins", name=AWKWARD)
    return Layout(job, (SheetLayout(0, (Placement(AWKWARD, 1, 1),)),) * 3)


def test_sheets_go_side_by_side_or_one_to_a_file(three_sheets, tmp_path):
    three_sheets.save(tmp_path / "all.dxf")
    outlines = ezdxf.readfile(tmp_path / "all.dxf").modelspace().query(f'*[layer=="{SHEET_LAYER}"]')
    assert shapely.union_all([shapely.Polygon(outline.get_points("xy")) for outline in outlines]).area == approx(300)
    written = nesting.write(three_sheets, tmp_path / "nest.SVG", split=True)
    assert [path.name for path in written] == ["nest-1.SVG", "nest-2.SVG", "nest-3.SVG"]
    assert all(ElementTree.parse(path).getroot().get("viewBox") == "0 0 10 10" for path in written)


def test_names_stay_text(three_sheets, tmp_path):
    three_sheets.save(tmp_path / "nest.svg")
    tags = {element.tag.partition("}")[2] for element in ElementTree.parse(tmp_path / "nest.svg").iter()}
    assert tags == {"svg", "title", "g", "path"}
    three_sheets.save(tmp_path / "nest.csv")
    with (tmp_path / "nest.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert rows[2] == {"sheet": "3", "part": f"'{AWKWARD}", "x": "1", "y": "1", "angle": "0.0", "mirror": "false"}


def test_layer_names_and_text_cannot_break_a_dxf(svg, read, spread, tmp_path):
    body = '<g id="a/b&#10;0&#10;EOF"><rect width="90" height="90"/><text x="9" y="50">100%%d ^</text></g>'
    spread(read(svg(body))).save(tmp_path / "nest.dxf")
    (text,) = ezdxf.readfile(tmp_path / "nest.dxf").modelspace().query("TEXT")
    assert text.dxf.layer == "a_b_0_EOF"


def test_an_edited_outline_is_written_in_place_of_its_drawing(read, spread, samples, tmp_path):
    job = read(samples / "every-entity.dxf")
    edited = replace(job, parts=[Part(shapely.box(0, 0, 50, 50), drawing=job.parts[0].drawing)])
    with pytest.warns(nesting.NestingWarning, match="no longer matches its drawing"):
        spread(edited).save(tmp_path / "nest.dxf")
    assert read(tmp_path / "nest.dxf").parts[0].shape.area == approx(2500)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda drawing: drawing.update(version=3), "version is 3"),
        (lambda drawing: drawing["contours"][0][0]["points"].pop(), r"contours\[0\]: .*an x without a y"),
        (lambda drawing: drawing["marks"][0].update(style=99), "marks: there is no style 99"),
        (lambda drawing: drawing["styles"][0].update(fill='"><script>'), r"styles\[0\].fill"),
    ],
)
def test_a_damaged_drawing_is_refused_on_loading(read, samples, tmp_path, edit, message):
    read(samples / "every-entity.dxf").save(tmp_path / "job.json")
    document = json.loads((tmp_path / "job.json").read_text())
    edit(document["parts"][0]["drawing"])
    (tmp_path / "job.json").write_text(json.dumps(document))
    with pytest.raises(nesting.InputError, match=rf"job.json: parts\[0\]: drawing: {message}"):
        Job.load(tmp_path / "job.json")


def test_a_job_saved_with_the_first_version_of_drawings_still_gives_curves(read, spread, samples, tmp_path):
    job = Job.load(samples.parent / "nesting-job-1-drawing-1.json")
    spread(job).save(tmp_path / "nest.dxf")
    kinds = {entity.dxftype() for entity in ezdxf.readfile(tmp_path / "nest.dxf").modelspace()}
    assert kinds >= {"ARC", "ELLIPSE", "SPLINE", "TEXT", "HATCH"}


def test_an_unknown_suffix_or_folder_is_an_output_error(three_sheets, tmp_path):
    with pytest.raises(nesting.OutputError, match="the suffix must be one of"):
        three_sheets.save(tmp_path / "nest.dwg")
    with pytest.raises(nesting.OutputError, match="cannot be written"):
        three_sheets.save(tmp_path / "missing" / "nest.dxf")


def test_a_circle_stays_a_circle_across_formats(sketch, read, spread, tmp_path):
    drawing = sketch()
    drawing.add_circle((0, 0), math.e)
    spread(read(drawing)).save(tmp_path / "nest.svg")
    spread(read(tmp_path / "nest.svg")).save(tmp_path / "nest.dxf")
    radii = [circle.dxf.radius for circle in ezdxf.readfile(tmp_path / "nest.dxf").modelspace().query("CIRCLE")]
    assert np.allclose(radii, [math.e])
