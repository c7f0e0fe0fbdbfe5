"""What the specifications of SVG, CSS and DXF say a file shows."""

import pytest
from pytest import approx

from nesting.formats.drawing import record

SQUARE = '<rect x="10" y="10" width="20" height="20" fill="none" stroke="red"/>'


def bounds(job):
    """Of each part, with y downwards from the top of the page."""
    return [(x, 200 - top, right, 200 - y) for x, y, right, top in (part.shape.bounds for part in job.parts)]


@pytest.mark.parametrize(
    "paint",
    [
        'fill-opacity="0.0"',
        'fill="rgba(0,0,0,0)"',
        'style="fill: rgb(0 0 0 / 0%)"',
        'fill="#fff0"',
        'opacity="0.00"',
        'fill="none"',
        'fill="none" stroke="red" stroke-opacity="0"',
        'fill="none" stroke="red" stroke-width="0"',
        'stroke="red" style="display:NONE"',
        'stroke="red" visibility="Hidden"',
    ],
)
def test_a_shape_that_paints_nothing_is_not_read(svg, read, paint):
    assert bounds(read(svg(f'<path d="M1 1H99V99H1Z" {paint}/>{SQUARE}'))) == [(10, 10, 30, 30)]
    assert "left out 1" in read.notes and "engraving" not in read.notes


def test_shapes_without_a_stroke_are_read_if_nothing_else_shows(svg, read):
    assert bounds(read(svg('<rect width="5" height="5" fill="none"/>'))) == [(0, 0, 5, 5)]
    assert "none of its shapes would show" in read.notes


@pytest.mark.parametrize(
    ("css", "is_hidden"),
    [
        (".b { display: none !important }", True),
        (".b { display: none }", False),
        ("#a { display: none !important } rect.b { display: inline !important }", True),
        ("@media print { .b { display: none !important } }", False),
        ("@media print, screen { .b { display: none !important } }", True),
        ("svg g > .b { visibility: hidden }", True),
        ("svg > .b { visibility: hidden }", False),
        ("/* .b { opacity: 0 } */ [id='c'] { opacity: 0 }", False),
        ("@font-face { font-family: '}' } [id='a'] { OPACITY: 0% }", True),
    ],
)
def test_the_cascade(svg, read, css, is_hidden):
    other = (
        '<g><a><g><rect id="a" class="b" x="50" width="5" height="5" stroke="red" style="display:inline"/></g></a></g>'
    )
    assert len(read(svg(f"<style>{css}</style>{SQUARE}{other}")).parts) == 2 - is_hidden


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ('transform="rotate(90)" transform-origin="50 50"', (45, 40, 55, 60)),
        ('style="transform: rotate(180deg); transform-origin: center"', (140, 145, 160, 155)),
        ('transform="scale(2)" transform-origin="top 25%"', (30, 90, 70, 110)),
        ('style="transform: rotate(.25turn); transform-origin: 50% 50%; transform-box: fill-box"', (45, 40, 55, 60)),
        ('style="transform: scale(2); transform-box: fill-box"', (40, 45, 80, 65)),
    ],
)
@pytest.mark.parametrize("form", ["<g {}><rect {}/></g>", "<rect {} {}/>"])
def test_transforms_turn_about_their_origin(svg, read, form, attributes, expected):
    assert bounds(read(svg(form.format(attributes, 'x="40" y="45" width="20" height="10"')))) == [approx(expected)]


@pytest.mark.parametrize(
    ("paint", "inner", "holes"),
    [
        ('fill="black"', "h9v9h-9z", 0),
        ('fill="black"', "v9h9v-9z", 1),
        ('fill-rule="nonzero"', "h9v9h-9z", 0),
        ('fill="black" fill-rule="evenodd"', "h9v9h-9z", 1),
        ('fill="black" stroke="red"', "h9v9h-9z", 1),
    ],
)
def test_the_fill_rule_says_what_is_a_hole(svg, read, paint, inner, holes):
    (part,) = read(svg(f'<path d="M0 0h50v50h-50zM9 9{inner}" {paint}/>')).parts
    assert part.shape.area == 2500 - 81 * holes


def test_lengths_follow_the_font_and_the_style(svg, read):
    nested = '<g font-size="10"><g style="font-size:200%"><rect width="2em" height="1rem" style="x:5px"/></g></g>'
    root = 'style="width:200mm;height:200mm;font-size:4px" width="1" height="1" viewBox="0 0 200 200"'
    job = read(svg(nested, root))
    assert (job.units, bounds(job)) == ("mm", [(5, 0, 45, 4)])


@pytest.mark.parametrize(
    ("extra", "note"),
    [
        ("<style>rect:nth-child(2) { display: none }</style>", "select by position"),
        ("<style>@media (min-width: 9px) { rect { display: none } }</style>", "with conditions"),
        ("<style>@import 'more.css';</style>", "@import"),
        ("<style>rect { rotate: 9deg }</style>", "own translate, rotate"),
        ("<style>rect { width: calc(1px + 2px) }</style>", "calc()"),
        ("<style>rect { stroke-dasharray: 2 1 }</style>", "dashes"),
        ("<style>rect { marker: url(#m) }</style>", "markers"),
        ('<set attributeName="x" to="9"/>', "animations"),
    ],
)
def test_what_is_not_supported_gets_a_notice(svg, read, extra, note):
    assert bounds(read(svg(extra + SQUARE))) == [(10, 10, 30, 30)]
    assert note in read.notes


def marks_of(job):
    return record.decoded(job.parts[0].drawing)[0].marks


def test_attributes_stand_where_they_are_shown(sketch, read):
    drawing = sketch(version="R2018")
    block = drawing.document.blocks.new("plate")
    block.add_lwpolyline([(0, 0), (100, 0), (100, 50), (0, 50)], close=True)
    block.add_attdef("MAKER", (5, 5), "ACME", dxfattribs={"flags": 2, "height": 3})
    block.add_attdef("NUMBER", (5, 30), "default")
    attribute = drawing.add_blockref("plate", (200, 0)).add_attrib("NUMBER", "", (205, 30))
    text = drawing.add_mtext("A\\PB", dxfattribs={"insert": (205, 30), "char_height": 2, "width": 30})
    text.dxf.text_direction = (1, 0, 0)
    attribute.embed_mtext(text)
    shown = sorted((mark.content, mark.anchor, mark.along) for mark in marks_of(read(drawing)))
    assert shown == [("A\nB", 205 + 30j, 2), ("ACME", 205 + 5j, 3)]


@pytest.mark.parametrize("form", ["asc", "bin"])
@pytest.mark.parametrize(("page", "word"), [("dos850", "Größe"), ("DOS852", "Łódź"), ("DOS866", "Слой")])
def test_dos_code_pages(sketch, file, read, form, page, word):
    drawing = sketch(version="R12")
    drawing.format = form
    drawing.add_circle((0, 0), 5, dxfattribs={"layer": "PLACEHOLDER"})
    drawing.__fspath__()
    data = drawing.path.read_bytes().replace(b"ANSI_1252", page.encode())
    job = read(file("old.dxf", data.replace(b"PLACEHOLDER", word.encode(f"cp{page[3:]}"))))
    assert job.parts[0].drawing["styles"][0]["layer"] == word


def test_byblock_takes_the_insert_and_not_the_layer(sketch, read):
    drawing = sketch()
    drawing.document.layers.add("heavy", lineweight=100, linetype="DASHED")
    by_block = {"layer": "heavy", "lineweight": -2, "linetype": "BYBLOCK"}
    drawing.document.blocks.new("disc").add_circle((0, 0), 5, dxfattribs=by_block)
    drawing.add_blockref("disc", (0, 0), dxfattribs={"lineweight": 35})
    drawing.add_blockref("disc", (20, 0), dxfattribs={"linetype": "CENTER"})
    looks = [part.drawing["styles"][0] for part in read(drawing).parts]
    assert [(look.get("weight"), look.get("linetype")) for look in looks] == [(35, None), (None, "CENTER")]
