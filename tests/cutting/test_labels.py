from xml.etree import ElementTree

import ezdxf
import pytest
import shapely
from matplotlib.textpath import TextPath
from shapely import Point, affinity, box

import nesting
from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout

SHAPES = {
    "side panel": box(0, 0, 300, 200),
    "WWW ring": Point(0, 0).buffer(100, 64) - Point(0, 0).buffer(70, 64),
    "ell <&> gjy": box(0, 0, 200, 150) - box(25, 25, 200, 150),
    "a rather long name for a shim": box(0, 0, 12, 90),
    "perforated": box(0, 0, 200, 100) - shapely.MultiPoint([(50, 50), (100, 50), (150, 50)]).buffer(20),
}


@pytest.fixture
def layout():
    poses = [(0, False), (90, False), (200, True), (33, True)]
    spots = [
        Placement(name, 400 + 700 * column, 400 + 700 * row, *pose)
        for row, name in enumerate(SHAPES)
        for column, pose in enumerate(poses)
    ]
    parts = [Part(shape, name=name, quantity=4, mirror=True) for name, shape in SHAPES.items()]
    return Layout(Job(parts, Sheet(3000, 3600), units="mm"), (SheetLayout(0, tuple(spots)),))


def ink(text):
    """The box round the letters in DejaVu Sans, a wide font whose capitals are 0.73 of its size."""
    letters = TextPath((0, 0), text.dxf.text, size=text.dxf.height / 0.73).get_extents()
    shape = affinity.translate(box(*letters.extents), -letters.x1 / 2, -text.dxf.height / 2)
    return affinity.translate(affinity.rotate(shape, text.dxf.rotation, origin=(0, 0)), *text.dxf.align_point.vec2)


@pytest.mark.parametrize("suffix", [".dxf", ".cut.dxf"])
def test_each_name_lies_on_its_own_material_and_reads_the_right_way(layout, tmp_path, suffix):
    (path,) = nesting.write(layout, tmp_path / f"nest{suffix}", labels=True)
    texts = ezdxf.readfile(path).modelspace().query("TEXT")
    for text, at, shape in zip(texts, layout.placements, layout.shapes(), strict=True):
        assert (text.dxf.text, text.dxf.layer, text.dxf.text_generation_flag) == (at.part, "NESTING-LABELS", 0)
        assert (text.dxf.rotation + 90) % 360 <= 180.001
        assert shape.contains(ink(text))
        assert not shape.contains(affinity.scale(ink(text), 2.5, 2.5)), "it could be much larger"


@pytest.mark.parametrize("suffix", [".svg", ".cut.svg"])
def test_an_svg_has_the_names_as_text_on_their_own_layer(layout, tmp_path, suffix):
    (path,) = nesting.write(layout, tmp_path / f"nest{suffix}", labels=True)
    layer = ElementTree.parse(path).find("*[@{http://www.inkscape.org/namespaces/inkscape}label='NESTING-LABELS']")
    assert [text.text for text in layer] == [at.part for at in layout.placements]


@pytest.mark.parametrize("suffix", [".dxf", ".svg"])
def test_a_labelled_nest_reads_back_as_its_parts(layout, tmp_path, suffix):
    (path,) = nesting.write(layout, tmp_path / f"nest{suffix}", labels=True)
    back = nesting.read(path, sheet=(3000, 3600))
    assert {part.name: (part.quantity, part.drawing["marks"]) for part in back.parts} == dict.fromkeys(SHAPES, (4, []))


def test_a_name_keeps_off_slits_and_engraving(tmp_path):
    document = ezdxf.new(units=4)
    model = document.modelspace()
    model.add_lwpolyline([(0, 0), (200, 0), (200, 100), (0, 100)], close=True)
    model.add_line((100, 5), (100, 95))
    model.add_circle((50, 50), 20, dxfattribs={"layer": "ETCH"})
    model.add_text("No. 12345", height=8, dxfattribs={"layer": "ETCH", "insert": (120, 46)})
    document.saveas(tmp_path / "lid.dxf")
    with pytest.warns(nesting.NestingWarning):
        job = nesting.read(tmp_path / "lid.dxf", sheet=(400, 400))
    (path,) = nesting.write(Layout(job, (SheetLayout(0, (Placement("lid", 0, 0),)),)), tmp_path / "a.dxf", labels=True)
    (label,) = ezdxf.readfile(path).modelspace().query('TEXT[layer=="NESTING-LABELS"]')
    assert label.dxf.height > 8
    assert (
        not ink(label).intersects([box(99, 5, 101, 95), Point(50, 50).buffer(20).boundary, box(120, 46, 180, 54)]).any()
    )
