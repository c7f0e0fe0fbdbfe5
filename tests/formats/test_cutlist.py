import pytest
from pytest import approx

from nesting import InputError

CLEAN = "name,width,height,quantity\nétagère,600.5,180,3\npad,1100,70,1\n"


def rows(job):
    return [(part.name, *part.shape.bounds[2:], part.quantity) for part in job.parts]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN + "Total,1700.5,250,4\n",
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Kitchen order, week 12\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace("name,width,height,quantity", " Part Name , WIDTH [mm],Height (mm), Qty. ,Notes"),
        CLEAN.replace("width,height", "Length,Width"),
        CLEAN.replace("1100", '"1,100"').replace(",3", ",3.0"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1100", "1.100"),
        CLEAN.replace("1100", "1\u00a0100 mm").replace(",70", ",7cm"),
    ],
)
def test_a_list_as_people_save_it(file, read, content):
    assert rows(read(file("LIST.CSV", content), units="mm")) == [("étagère", 600.5, 180, 3), ("pad", 1100, 70, 1)]


def test_another_code_page_is_noticed_and_can_be_named(file, read):
    path = file("list.csv", "name,width,height\nполка,1,2\n".encode("cp1251"))
    read(path)
    assert "encoding=" in read.notes
    assert read(path, encoding="cp1251").parts[0].name == "полка"


def test_rows_bring_drawings_and_their_settings(read, samples):
    job = read(samples / "cut-list.csv")
    plate, shelf = job.part("plate-1"), job.part("étagère")
    assert (plate.quantity, plate.rotations, plate.mirror) == (2, ((0, 0), (180, 180)), True)
    assert plate.drawing and job.units == "mm"
    assert (shelf.rotations, shelf.mirror, shelf.value) == (((-5, 5),), False, 12.25)
    assert {part.quantity for part in read(samples / "cut-list.csv", quantity=7).parts} == {7}


def test_angles_beside_decimal_commas(file, read):
    job = read(file("list.csv", "width;height;rotations\n1;1;0,180\n1;1;22,5 45\n"))
    assert [[low for low, _ in part.rotations] for part in job.parts] == [[0, 180], [22.5, 45]]
    assert [part.name for part in job.parts] == ["1x1", "1x1-2"]


def test_a_heading_converts_its_column(file, read):
    assert rows(read(file("list.csv", "width (in),height (in)\n1.125,2\n"), units="mm"))[0][1:3] == approx(
        (28.575, 50.8)
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("width;height\n1.250;70\n", "line 2: width '1.250' may mean 1250 or 1.2500"),
        ("width,height\n\n10,5,70\n", "line 3: it has more cells than the header"),
        ("width,height\n10,tall\n", "line 2: height must be a number, not 'tall'"),
        ("width,height\n10,-5\n", "line 2: height must be positive"),
        ("width,height\n10,\n", "line 2: a row needs a drawing, or a width and a height"),
        ("width,height,quantity\n1,1,2.5\n", "line 2: quantity must be a whole number"),
        ("width,height,quantiy\n1,1,2\n", "line 1: unknown column 'quantiy'; did you mean 'quantity'"),
        ("width,height,mirror\n1,1,maybe\n", "line 2: mirror must be yes or no"),
        ("name,width,height\na,1,1\na,2,2\n", "line 3: the name 'a' is repeated from line 2"),
        ("drawing\ngone.dxf\n", "line 2: the drawing 'gone.dxf' was not found"),
        ("drawing\nlist.csv\n", "line 2: .*a cut list cannot be the drawing of another"),
        ("drawing\nhttp://example.invalid/a.dxf\n", "line 2: .*must be a local file"),
        (CLEAN.encode() + b"caf\xe9,1,1,1", "line 4: byte 0xe9 is not UTF-8.*encoding="),
        ("a,b\n1,2\n", "no header was found"),
        ("width,height\n", "the cut list has no row"),
    ],
)
def test_a_doubtful_list_is_refused_with_its_line(file, read, content, message):
    with pytest.raises(InputError, match=f"list.csv: {message}"):
        read(file("list.csv", content))
