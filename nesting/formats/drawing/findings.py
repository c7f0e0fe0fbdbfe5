"""What there is to tell about a drawing besides its parts, and the words for it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from nesting.formats.drawing.chains import Chain
from nesting.formats.drawing.entities import Dot, Drawing, Entity, Hatch, Text
from tetris_approx.support.wording import counted, option

_MOST_PLACES_NAMED = 3

# From one loose end to the next.
Gap = tuple[complex, complex]


class CrossingPoint(NamedTuple):
    """Where cuts cross, and the layer of the contour that crosses itself, or those of the two that cross."""

    point: complex
    layers: tuple[str, ...]


class Break(NamedTuple):
    """A contour that does not close."""

    chains: list[Chain]
    gaps: list[Gap]

    @property
    def turns_round(self) -> bool:
        """Whether it is most of a way round, and no mere line."""
        return 2 * sum(abs(start - end) for end, start in self.gaps) < sum(chain.length for chain in self.chains)


class Remark(NamedTuple):
    message: str
    places: Sequence[complex] = ()


@dataclass
class Findings:
    doubled: int = 0
    # Crossings: on outlines, one for each part; within parts; and those that a strict reading refuses.
    tangled: list[CrossingPoint] = field(default_factory=list)
    crossing_inside: list[CrossingPoint] = field(default_factory=list)
    refused: list[CrossingPoint] = field(default_factory=list)
    closed_gaps: list[Gap] = field(default_factory=list)
    broken: list[Break] = field(default_factory=list)
    doubtful_holes: list[complex] = field(default_factory=list)
    open_inside: list[Chain] = field(default_factory=list)
    open_outside: list[Chain] = field(default_factory=list)
    flat: list[Chain] = field(default_factory=list)
    overhanging: list[complex] = field(default_factory=list)
    stray_marks: list[Entity] = field(default_factory=list)
    # Left out: with a fault, as a frame, and as the subpaths that bound nothing under the fill rule.
    faulty: list[Entity] = field(default_factory=list)
    frame: list[Entity] = field(default_factory=list)
    painted_over: list[Chain] = field(default_factory=list)
    # A corner of each contour that was taken as a frame, and of each that only looks like one.
    frames: list[complex] = field(default_factory=list)
    likely_frames: list[complex] = field(default_factory=list)

    def include(self, other: "Findings") -> None:
        for entry in fields(self):
            setattr(self, entry.name, getattr(self, entry.name) + getattr(other, entry.name))


class Reporter:
    """Words findings, with places in the file's own coordinates."""

    def __init__(self, findings: Findings, drawing: Drawing) -> None:
        self._findings, self._drawing = findings, drawing

    def faults(self) -> Iterator[Remark]:
        for chains, gaps in self._findings.broken:
            widths = " and ".join(f"{self._width(gap):.3g}" for gap in gaps[:_MOST_PLACES_NAMED])
            course = self._some([self._course(chain) for chain in chains])
            places = [end for gap in gaps for end in gap]
            yield Remark(f"a contour is open: it runs {course}, and misses by {widths}", places)
        for spot in self._findings.refused:
            yield Remark(self._crossing(spot), [spot.point])

    def omission(self) -> str:
        """What the drawing holds besides parts, in counts."""
        findings = self._findings
        counts = self._drawing.left_out + Counter(f"{_noun(mark)}|on no part" for mark in findings.stray_marks)
        counts += Counter({"doubled line": findings.doubled})
        counts += Counter({"subpath|that the nonzero fill rule paints over": len(findings.painted_over)})
        phrases = [(count, *key.partition("|")[::2]) for key, count in counts.most_common(12)]
        return ", ".join(f"{counted(count, noun)} {rest}".strip() for count, noun, rest in phrases)

    def notices(self) -> Iterator[Remark]:
        yield from self._on_frames()
        yield from self._on_contours()
        yield from self._on_loose_strokes()

    def _on_frames(self) -> Iterator[Remark]:
        if corners := self._findings.likely_frames:
            yield Remark(
                f"the rectangle with a corner at {self._places(corners)} looks like a frame round the parts, which"
                f" are then read as its holes; {option('frame', True)} leaves it out",
                corners,
            )
        if corners := self._findings.frames:
            yield Remark(f"left out the frame, and any title block on it, from {self._places(corners)}", corners)

    def _on_contours(self) -> Iterator[Remark]:
        findings = self._findings
        if gaps := findings.closed_gaps:
            where = self._some([f"{self._width(gap):.3g} wide at {self._drawing.place(gap[0])}" for gap in gaps])
            yield Remark(f"closed {counted(len(gaps), 'small gap')} with a line: {where}", [gap[0] for gap in gaps])
        outlines = counted(len(findings.tangled), "outline")
        for spots, fate in (
            (findings.tangled, f"cuts cross on {outlines}; what they enclose is nested as one rigid part"),
            (findings.crossing_inside, "cuts cross inside parts; they are kept as drawn, and nothing is nested there"),
        ):
            if spots:
                yield Remark(f"{fate}: {self._some(list(map(self._crossing, spots)))}", [spot.point for spot in spots])
        if places := findings.doubtful_holes:
            holes = f"{counted(len(places), 'hole')} where something is drawn, or whose slug may be wanted"
            yield Remark(f"nothing is nested in {holes}: {self._places(places)}", places)

    def _on_loose_strokes(self) -> Iterator[Remark]:
        if places := self._findings.overhanging:
            marks = f"{counted(len(places), 'mark')} on a part but partly off its material"
            yield Remark(f"{marks} may touch other parts: {self._places(places)}", places)
        for chains, noun, fate in (
            (self._findings.open_outside, "open contour", "left out {}, not inside any part"),
            (self._findings.open_inside, "open contour", "kept {} on parts, to be cut as drawn"),
            (self._findings.flat, "contour", "took {} of no area as marks"),
        ):
            if chains:
                courses = self._some([self._course(chain) for chain in chains[: _MOST_PLACES_NAMED + 1]])
                yield Remark(f"{fate.format(counted(len(chains), noun))}: {courses}", [c.start for c in chains])

    def _crossing(self, spot: CrossingPoint) -> str:
        first, second, place = spot.layers[0], spot.layers[-1], self._drawing.place(spot.point)
        if len(spot.layers) == 1:
            return f"a contour on layer {first!r} crosses or touches itself at {place}"
        if first == second:
            return f"two contours on layer {first!r} cross at {place}"
        return f"a contour on layer {second!r} crosses one on layer {first!r} at {place}"

    def _course(self, chain: Chain) -> str:
        return f"on layer {chain.layer!r} from {self._drawing.place(chain.start)} to {self._drawing.place(chain.end)}"

    def _width(self, gap: Gap) -> float:
        return abs(self._drawing.to_file.vector(gap[1] - gap[0]))

    def _places(self, points: Sequence[complex]) -> str:
        return self._some([self._drawing.place(point) for point in points[: _MOST_PLACES_NAMED + 1]])

    def _some(self, phrases: list[str]) -> str:
        return "; ".join(phrases[:_MOST_PLACES_NAMED]) + ("; ..." if len(phrases) > _MOST_PLACES_NAMED else "")


def _noun(entity: Entity) -> str:
    return {Text: "text", Dot: "point", Hatch: "hatch"}.get(type(entity), "mark")
