import gzip
import io
import math

import numpy as np
import pytest
import shapely
import svgelements
from pytest import approx

from nesting import InputError
from nesting.formats.svg import properties

PATHS = [
    "M10 10h50v30H10z",
    "m10,10 50,0 0,30z",
    "M20 50C20 10 80 10 80 50S50 120 20 50Z",
    "M20 50Q50 0 80 50T90 90L20 90z",
    "M20 50A30 20 15 1 1 70 60Z",
    "M20 50A30 20 15 1 0 70 60Z",
    "M20 50A40 30 -40 0 1 70 60Z",
    "M20 50A40 30 40 0 0 70 60Z",
    "M20 50a5 5 0 0150-.5z",
    "M20 50L6e1 5E1 .4e2.9e2z",
    "M20 50C120 0 120 100 20 50z",
    "M20 20C20 20 80 20 80 80C80 80 20 80 20 20",
]


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("none", 2 + 1j),
        ("translate(3)", 5 + 1j),
        ("translate(3px,-4px)", 5 - 3j),
        ("translateX(3) translateY(1e1)", 5 + 11j),
        ("scale(2)", 4 + 2j),
        ("scale(2-.5)", 4 - 0.5j),
        ("scaleX(3), scaleY(4)", 6 + 4j),
        ("rotate(90)", -1 + 2j),
        ("ROTATE(.25turn)", -1 + 2j),
        ("rotate(3.141592653589793rad)", -2 - 1j),
        ("rotate(90deg 1 1)", 1 + 2j),
        ("skewX(45)", 3 + 1j),
        ("skewY(45deg)", 2 + 3j),
        ("skew(45, -45)", 3 - 1j),
        ("matrix(1 2 3 4 5 6)", 10 + 14j),
        ("translate(10) scale(2)", 14 + 2j),
        ("scale(2) translate(10)", 24 + 2j),
    ],
)
def test_a_transform_takes_a_point_to_its_known_place(text, point):
    assert properties.transform(text).point(2 + 1j) == pytest.approx(point, abs=1e-12)


@pytest.mark.parametrize(
    "text",
    ["spin(3)", "scale()", "scale(2px)", "rotate(1 2)", "rotate(3px)", "translate(1mm)", "scale(2", "scale(1e999)"],
)
def test_a_transform_that_is_not_understood_is_refused(text):
    with pytest.raises(InputError):
        properties.transform(f"translate(1) {text}")


@pytest.mark.parametrize("data", PATHS)
@pytest.mark.parametrize("transform", ["", "translate(90) scale(-.8 1.2) rotate(20,5,5) skewX(10)"])
def test_paths_agree_with_svgelements(svg, read, data, transform):
    matrix = svgelements.Matrix(transform)
    segments = list(svgelements.Path(data))[1:]
    points = [matrix.point_in_matrix_space(piece.point(t)) for piece in segments for t in np.linspace(0, 1, 300)]
    true = shapely.Polygon([(point.x, 200 - point.y) for point in points]).buffer(0)
    shape = read(svg(f'<g transform="{transform}"><path d="{data}"/></g>')).parts[0].shape
    assert shape.buffer(1e-4).covers(true) and true.buffer(0.101).covers(shape)


@pytest.mark.parametrize(
    ("element", "area"),
    [
        ('<rect width="40" height="20"/>', 800),
        ('<rect width="40" height="20" rx="5"/>', 700 + 25 * math.pi),
        ('<rect width="40" height="20" rx="99" ry="99"/>', 200 * math.pi),
        ('<rect width="50%" height="1in"/>', 9600),
        ('<circle r="10"/>', 100 * math.pi),
        ('<ellipse rx="10" ry="5"/>', 50 * math.pi),
        ('<polygon points="0,0 6,0 0,8"/>', 24),
        ('<polyline points="0,0 6,0 0,8" fill="red"/>', 24),
        ('<path d="M0 0h10v10h-10zm2 2h5v5h-5z"/>', 75),
        ('<svg width="20" height="40" viewBox="0 0 2 2"><rect width="1" height="1"/></svg>', 100),
        (
            '<symbol id="s" viewBox="0 0 1 1"><path d="M0 0h1v1H0z"/></symbol><use href="#s" width="7" height="7"/>',
            49,
        ),
    ],
)
def test_shapes(svg, read, element, area):
    (part,) = read(svg(element)).parts
    assert part.shape.area == approx(area, rel=0.003)


@pytest.mark.parametrize(
    ("root", "unit", "millimetres"),
    [
        ('width="100mm" height="50mm" viewBox="0 0 200 100"', "mm", 48),
        ('width="2in" viewBox="-5 -5 96 96"', "in", 50.8),
        ('width="10cm" height="10cm"', "cm", 25.4),
        ('width="192" height="192px" viewBox="0 0 96 96"', "px", 50.8),
        ('width="72pt" height="144pt" viewBox="0 0 96 96"', "pt", 25.4),
        ('width="100%" height="100%" viewBox="0 0 500 500"', None, 96),
        ("", None, 96),
    ],
)
def test_units_come_from_size_and_view_box(svg, read, root, unit, millimetres):
    path = svg('<rect width="96" height="96"/>', root)
    assert read(path).units == unit
    assert read(path, units="mm").parts[0].shape.length == approx(4 * millimetres)
    assert ("declares no unit" in read.notes) == (unit is None)
    assert read(path, drawing_units="mm").parts[0].shape.length == approx(4 * 96)


def test_the_picture_is_not_mirrored(svg, read):
    shape = read(svg('<path d="M0 0v200h50z"/>')).parts[0].shape
    assert shape.equals(shapely.Polygon([(0, 200), (0, 0), (50, 0)]))


def test_hidden_things_are_left_out_and_used_ones_counted(svg, read):
    body = """<style>/* c */ .off, #no { display: none } </style><rect width="200" height="200" fill="#fff"/>
        <defs><rect id="a" width="10" height="20"/><circle r="99"/></defs><clipPath><circle r="98"/></clipPath>
        <use href="#a"/><use href="#a" x="50"/><g visibility="hidden"><use href="#a" x="90" visibility="visible"/>
        <circle r="5"/></g><circle class="x off" r="6"/><circle id="no" r="7"/>
        <g style="display:none"><circle r="8"/></g>
        <use href="other.svg#a"/><image href="photo.png"/>"""
    assert [(part.quantity, part.shape.area) for part in read(svg(body)).parts] == [(3, 200)]
    for phrase in ("4 hidden elements", "1 white background", "1 reference to another file", "1 image"):
        assert phrase in read.notes


def test_cuts_are_chosen_by_layer_or_colour(svg, read):
    path = svg(
        '<g id="edge" stroke="red"><rect width="50" height="50"/></g><circle cx="9" cy="9" r="5" stroke="blue"/>'
    )
    assert len(read(path).parts[0].shape.interiors) == 1
    for name in ("edge", "red", "#F00"):
        assert read(path, layers=[name]).parts[0].shape.area == 2500


def test_overlapping_letters_of_one_path_are_one_part_even_if_strict(svg, read):
    (word,) = read(svg('<path d="M0 0h10v10h-10zM8 2h20v3h-20z"/>'), strict=True).parts
    assert word.shape.area == 100 + 18 * 3
    with pytest.raises(InputError, match=r"two contours on layer '0' cross at \(10, [25]\)"):
        read(svg('<path d="M0 0h10v10h-10z"/><path d="M8 2h20v3h-20z"/>'), strict=True)


def test_compressed_prefixed_and_legacy_files(file, read):
    text = '<s:svg xmlns:s="http://www.w3.org/2000/svg"><s:g id="Größe"><s:rect width="3" height="4"/></s:g></s:svg>'
    illustrator = '<!DOCTYPE svg [<!ENTITY ns_svg "http://www.w3.org/2000/svg">]>' + text.replace(
        " x", ' a="&ns_svg;" x'
    )
    for content in (
        gzip.compress(text.encode()),
        ('<?xml version="1.0" encoding="ISO-8859-1"?>' + text).encode("latin-1"),
        ('<?xml version="1.0" encoding="UTF-8"?>' + text).encode("utf-16"),
        illustrator,
    ):
        assert read(file("PART.SVG", content), layers=["Größe"]).parts[0].shape.area == 12


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<path id="p" d="M0 0L10 0 10 10 7z"/>', "line 1: <path id='p'>: the command L takes 2 numbers"),
        ('<path d="M0 0L10 0 x 10 10z"/>', "'x' is not a number"),
        ('<path d="M0 0L10 0 10 10"/>', r"open: it runs on layer '0' from \(0, 0\) to \(10, 10\)"),
        ('<rect width="-4" height="4"/>', "width must not be negative"),
        ('<rect width="4" height="4" transform="scael(2)"/>', "the transform 'scael.2.' is not understood"),
        ('<use href="#gone"/>', "'#gone', which is not in the file"),
        ('<g id="a"><use href="#a"/></g>', "it uses itself"),
        ("<g>", "not valid XML"),
        ("<g>" * 200 + "</g>" * 200, "limit of 100 levels"),
    ],
)
def test_a_broken_file_is_refused_with_the_place(svg, read, body, message):
    with pytest.raises(InputError, match=f"part.svg: .*{message}"):
        read(svg(body))


def test_what_use_expands_to_is_limited(svg, read):
    body = io.StringIO()
    for level in range(12):
        body.write(f'<g id="g{level + 1}">' + f'<use href="#g{level}"/>' * 10 + "</g>")
    with pytest.raises(InputError, match="limit of 1,000,000 points, with each use expanded"):
        read(svg(f'<defs><circle id="g0" r="1"/>{body.getvalue()}</defs><use href="#g12"/>'))


def test_entities_are_never_expanded(file, read):
    other = file("other.txt", "private")
    for definition in ('"inner"', f'SYSTEM "{other.as_uri()}"'):
        with pytest.raises(InputError, match="defines the XML entity 'e'"):
            read(file("a.svg", f"<!DOCTYPE svg [<!ENTITY e {definition}>]><svg><text>&e;</text></svg>"))
