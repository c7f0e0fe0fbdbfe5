"""SVG path data as curves (SVG 2, chapter 9 and appendix B.2)."""

import cmath
import math
import re

from nesting.errors import InputError
from nesting.formats.drawing.entities import Arc, Curve, Polyline, Spline, Style

NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")

_COMMAND = re.compile(r"([MmZzLlHhVvCcSsQqTtAa])")
_ARGUMENTS = {"M": 2, "L": 2, "H": 1, "V": 1, "C": 6, "S": 4, "Q": 4, "T": 2, "A": 7}
_VALUE = rf"[\s,]*+((?>{NUMBER.pattern}))"
# The two flags of an arc need no space after them.
_ARC = re.compile(_VALUE * 3 + r"[\s,]*+([01])" * 2 + _VALUE * 2)


def numbers(text: str) -> list[float]:
    if rest := NUMBER.sub("", text).replace(",", "").strip():
        raise InputError(f"{rest.split()[0]!r:.30} is not a number")
    values = list(map(float, NUMBER.findall(text)))
    if values and max(map(abs, values)) > 1e50:
        raise InputError("a number is too large")
    return values


def _arc_numbers(text: str) -> list[float]:
    found: list[str] = []
    position = 0
    while match := _ARC.match(text, position):
        found += match.groups()
        position = match.end()
    if text[position:].replace(",", "").strip():
        raise InputError(f"{text[position:].strip()!r:.40} is not the seven numbers of an arc")
    return numbers(" ".join(found))


def parse_path(data: str, style: Style, *, close_all: bool = False) -> list[Curve]:
    lead, *rest = _COMMAND.split(data)
    if lead.strip() not in ("", "none") or (rest and rest[0] not in "Mm"):
        raise InputError("path data must start with M")
    pen = Pen(style, close_all)
    for letter, text in zip(rest[::2], rest[1::2], strict=True):
        command = letter.upper()
        values = _arc_numbers(text) if command == "A" else numbers(text)
        if command == "Z" and not values:
            pen.close()
            continue
        count = _ARGUMENTS.get(command, 0)
        if not count or not values or len(values) % count:
            raise InputError(f"the command {letter} takes {count} numbers at a time, and has {len(values)}")
        for first in range(0, len(values), count):
            pen.follow("L" if command == "M" and first else command, values[first : first + count], letter.islower())
    pen.move(0j)
    return pen.curves


class Pen:
    """Draws curves; a run of straight lines becomes one polyline."""

    def __init__(self, style: Style, close_all: bool = False) -> None:
        self.curves: list[Curve] = []
        self._style, self._close_all = style, close_all
        self._start = self._here = 0j
        self._run: list[complex] = []
        # The degree and the last inner control point of the curve just drawn, for S and T to reflect.
        self._handle = (0, 0j)

    def follow(self, command: str, values: list[float], relative: bool) -> None:
        here, origin = self._here, self._here if relative else 0j
        (degree, handle), self._handle = self._handle, (0, 0j)
        if command == "H":
            self.line(complex(origin.real + values[0], here.imag))
        elif command == "V":
            self.line(complex(here.real, origin.imag + values[0]))
        elif command == "A":
            rx, ry, degrees, large, positive, x, y = values
            self.arc(rx, ry, degrees, bool(large), bool(positive), origin + complex(x, y))
        elif command in "ML":
            (self.move if command == "M" else self.line)(origin + complex(values[0], values[1]))
        else:
            points = [origin + complex(x, y) for x, y in zip(values[::2], values[1::2], strict=True)]
            if command in "ST":
                points.insert(0, 2 * here - handle if degree == len(points) + 1 else here)
            self._draw(Spline(self._style, len(points), [here, *points]), points[-1])
            self._handle = (len(points), points[-2])

    def move(self, point: complex) -> None:
        if self._close_all:
            self.close()
        self._start = self._here = point
        self._run = []

    def close(self) -> None:
        # Relative commands come back to the start only up to rounding.
        if abs(self._here - self._start) > 1e-11 * abs(self._start):
            self.line(self._start)
        elif self._run:
            self._run[-1] = self._start
        self._here, self._run, self._handle = self._start, [], (0, 0j)

    def line(self, point: complex) -> None:
        if point != self._here:
            if not self._run:
                self._run = [self._here]
                self.curves.append(Polyline(self._style, self._run))
            self._run.append(point)
            self._here = point

    def arc(self, rx: float, ry: float, degrees: float, large: bool, positive: bool, end: complex) -> None:
        rx, ry, axis = abs(rx), abs(ry), cmath.rect(1, math.radians(degrees))
        half = (self._here - end) / 2 / axis
        # Scaled so that the ellipse is the unit circle.
        half = complex(half.real / rx, half.imag / ry) if min(rx, ry) > 1e-50 else 0
        if abs(half) < 1e-9:
            self.line(end)
            return
        growth = max(abs(half), 1.0)
        half, u, v = half / growth, axis * rx * growth, axis * 1j * ry * growth
        # The centre of a half circle is so sensitive that mere rounding would move it.
        rise = math.sqrt(1 - abs(half) ** 2) if abs(half) < 1 - 1e-9 else 0.0
        centre = half / abs(half) * rise * (1j if large == positive else -1j)
        short = 2 * math.atan2(abs(half), rise)
        sweep = (math.tau - short if large else short) * (1 if positive else -1)
        middle = (self._here + end) / 2 + u * centre.real + v * centre.imag
        self._draw(Arc.between(self._style, middle, u, v, cmath.phase(half - centre), sweep), end)

    def _draw(self, curve: Curve, end: complex) -> None:
        self.curves.append(curve)
        self._here, self._run = end, []
