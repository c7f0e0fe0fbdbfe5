"""Time `nesting.read` on large drawings of several kinds, at two sizes, to show how the time grows."""

import argparse
import cmath
import math
import random
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path

import nesting


def wavy_ring(count: int) -> list[complex]:
    turns = [index / count for index in range(count)] + [0.0]
    return [cmath.rect(500 + 20 * math.sin(40 * math.tau * turn), math.tau * turn) for turn in turns]


def dxf(entities: Iterable[str]) -> str:
    header = "0\nSECTION\n2\nHEADER\n9\n$INSUNITS\n70\n4\n0\nENDSEC\n"
    return f"{header}0\nSECTION\n2\nENTITIES\n{''.join(entities)}0\nENDSEC\n0\nEOF\n"


def svg(elements: Iterable[str]) -> str:
    return f'<svg width="999mm" height="999mm" viewBox="0 0 999 999" stroke="red" fill="none">{"".join(elements)}</svg>'


def line(start: complex, end: complex) -> str:
    points = f"10\n{start.real}\n20\n{start.imag}\n30\n0\n11\n{end.real}\n21\n{end.imag}\n31\n0\n"
    return f"0\nLINE\n5\nA1\n100\nAcDbEntity\n8\n0\n100\nAcDbLine\n{points}"


def shuffled_lines(count: int) -> str:
    lines = [line(start, end + 1e-4) for start, end in pairwise(wavy_ring(count))]
    random.Random(0).shuffle(lines)
    return dxf(lines)


def bulged_polyline(count: int) -> str:
    vertices = (f"10\n{point.real}\n20\n{point.imag}\n42\n0.05\n" for point in wavy_ring(count)[:-1])
    return dxf([f"0\nLWPOLYLINE\n8\n0\n70\n1\n{''.join(vertices)}"])


def rectangles(count: int, growth: float) -> list[str]:
    lines = []
    for index in range(count // 4):
        corner, width = 30 * complex(*divmod(index, 160)), 10 + growth * index
        lines += [line(corner + a, corner + b) for a, b in pairwise([0, width, width + 8j, 8j, 0])]
    return lines


def perforated(count: int) -> str:
    frame = [line(a, b) for a, b in pairwise([-9 - 9j, 9000 - 9j, 9000 + 9000j, -9 + 9000j, -9 - 9j])]
    return dxf(frame + rectangles(count, 0))


def svg_lines(count: int) -> str:
    return svg(
        f'<line x1="{a.real}" y1="{a.imag}" x2="{b.real}" y2="{b.imag}"/>' for a, b in pairwise(wavy_ring(count))
    )


def svg_beziers(count: int) -> str:
    first, *rest = (f"{point.real} {point.imag}" for point in wavy_ring(3 * count))
    return svg([f'<path d="M{first}C{" ".join(rest)}Z"/>'])


def finger_joints(count: int) -> str:
    """Panels of 100 fingers, with a curl in each inner corner and ends that miss, as box makers draw them."""
    finger = "h6c.1 0 0 -.1 0 0v3h6v-3c0 -.1 -.1 0 0 0"
    panels = (
        f"M0 {110 * row}{finger * 100}h6v{-90 - row / 100}H0V{110 * row - 0.15}" for row in range(count // 600 + 1)
    )
    return svg(f'<path d="{panel}" fill="none" stroke="black"/>' for panel in panels)


DRAWINGS: dict[str, Callable[[int], str]] = {
    "DXF, one outline of shuffled lines with gaps": shuffled_lines,
    "DXF, one polyline of arcs": bulged_polyline,
    "DXF, one plate with a hole for every 4 lines": perforated,
    "DXF, a copy of one part for every 4 lines": lambda count: dxf(rectangles(count, 0)),
    "DXF, a different part for every 4 lines": lambda count: dxf(rectangles(count, 7e-4)),
    "SVG, one outline of line elements": svg_lines,
    "SVG, one path of Béziers": svg_beziers,
    "SVG, panels with finger joints, curls and gaps": finger_joints,
}


def seconds_to_read(text: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "drawing")
        path.write_text(text, encoding="utf-8")
        started = time.perf_counter()
        nesting.read(path, strip=10_000)
        return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--segments", type=int, nargs="+", default=[25_000, 100_000])
    parser.add_argument("--only", default="", help="time only the drawings with this in their name")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", nesting.NestingWarning)
    for name, make in DRAWINGS.items():
        if arguments.only in name:
            seconds_to_read(make(400))
            print(name, *(f"{seconds_to_read(make(count)):.1f} s" for count in arguments.segments), sep=" | ")


if __name__ == "__main__":
    main()
