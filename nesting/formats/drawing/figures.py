"""From a drawing's entities to figures. A part is a connected piece of the drawing that its cuts enclose."""

import math
from dataclasses import dataclass

from nesting.formats.drawing.belonging import Claim, claims, footprints, wreckage
from nesting.formats.drawing.chains import Chain, chained
from nesting.formats.drawing.contours import Contour, contours_of
from nesting.formats.drawing.entities import Curve, Dot, Entity, Text
from nesting.formats.drawing.findings import Findings
from nesting.formats.drawing.frames import FrameFinder
from nesting.formats.drawing.gaps import Loop, loops, small_gap
from nesting.formats.drawing.hierarchy import outermost
from nesting.formats.drawing.overlaps import strokes_of
from nesting.formats.drawing.pieces import Found, Piece, Tolerance, drop_painted_over, pieces_of
from nesting.formats.drawing.webs import woven

# An open cut that reaches out of a part by less than this share of the part's size is a lead-in or an overshoot.
_SHORT_WHISKER = 0.1
_USUAL_MILLIMETRES = 400
# In usual gaps.
_LONGEST_CURL = _FIRST_REACH = 10


@dataclass(frozen=True)
class Rules:
    """How a drawing of this `size` is read, in its own unit.

    Gaps up to `gap` are closed, and those wider than `bridged` are drawn in, so that a cutter sees none. If
    `generous`, so are gaps that are small for their own contour. If `strict`, no cuts may cross.
    """

    size: float
    gap: float
    bridged: float
    millimetre: float | None
    tolerance: Tolerance
    generous: bool
    strict: bool
    frame: bool
    looks_for_frame: bool
    hole_colour: str | None

    @property
    def likely_millimetre(self) -> float:
        """Without a unit, the drawing is taken to be about as large as a sheet of paper."""
        return self.millimetre or self.size / _USUAL_MILLIMETRES

    @property
    def detail(self) -> float:
        """Nothing finer bears on how the drawing is sorted out."""
        return self.bridged / 4


@dataclass
class Assembly:
    """The figures that some cuts and marks make, and what there is to tell about the rest."""

    found: list[Found]
    outlines: list[Contour]
    findings: Findings


def assembled(cuts: list[Curve], marks: list[Entity], rules: Rules) -> Assembly:
    findings = Findings()
    contours, unclosed = _closed(cuts, rules, findings)
    contours, unclosed = _without_frame(contours, unclosed, marks, rules, findings)
    tops, doubled = outermost(contours, rules.gap, unite_loops=not rules.strict)
    findings.doubled += doubled
    drop_painted_over(tops, findings)
    tops, unclosed = _without_broken(tops, unclosed, rules.gap, findings)
    if rules.strict:
        tops = _without_crossings(tops, findings)
    order = {contour.chains[0]: number for number, contour in enumerate(contours)}
    pieces = sorted(pieces_of(tops, rules.hole_colour, findings), key=lambda piece: order[piece.outline.chains[0]])
    _share_out(pieces, unclosed, marks, rules, findings)
    found = [piece.found(rules.tolerance, rules.gap, findings) for piece in pieces]
    return Assembly(found, tops, findings)


def _closed(cuts: list[Curve], rules: Rules, findings: Findings) -> tuple[list[Contour], list[Chain]]:
    """All that the cuts enclose, and the chains that enclose nothing."""
    chains = chained(strokes_of(cuts, rules.detail), rules.gap, rules.size)
    findings.doubled += chains.doubled
    closed = [_bridged(chain, rules) for chain in chains.closed] if rules.gap > rules.bridged else chains.closed
    unclosed = dict(enumerate(chains.open))
    for loop in loops(chains.open, max(rules.gap, 2 * small_gap(rules.size, rules.likely_millimetre))):
        if loop.widest_gap <= rules.gap or (
            rules.generous and loop.has_small_gaps(rules.likely_millimetre) and not loop.overshoots
        ):
            closed.append(loop.closed(rules.bridged))
            findings.closed_gaps += [(end, start) for end, start in loop.gaps if abs(start - end) > rules.gap]
            for index in loop.members:
                del unclosed[index]
    contours, findings.flat = contours_of(closed, rules.gap, 0.0 if rules.strict else _LONGEST_CURL * rules.bridged)
    return _with_webs(contours, list(unclosed.values()), rules, findings)


def _with_webs(
    contours: list[Contour], unclosed: list[Chain], rules: Rules, findings: Findings
) -> tuple[list[Contour], list[Chain]]:
    if rules.strict:
        return contours, unclosed
    # Ends reach further only where they must, lest they be tied to a line that they have crossed, or to a neighbour.
    for farthest in (0.0, _FIRST_REACH * rules.bridged, math.inf) if rules.generous else (0.0,):
        webs = woven(unclosed, contours, rules.gap, farthest, rules.likely_millimetre)
        contours, unclosed = webs.contours, webs.open
        findings.closed_gaps += webs.gaps
    return contours, unclosed


def _bridged(chain: Chain, rules: Rules) -> Chain:
    return Loop([Chain([stroke]) for stroke in chain.strokes], []).closed(rules.bridged)


def _without_frame(
    contours: list[Contour], unclosed: list[Chain], marks: list[Entity], rules: Rules, findings: Findings
) -> tuple[list[Contour], list[Chain]]:
    frames = FrameFinder(
        contours, [mark.anchor for mark in marks if isinstance(mark, Text)], rules.gap, rules.millimetre
    )
    if not rules.frame:
        if rules.looks_for_frame and (likely := frames.likely()):
            findings.likely_frames.append(complex(*likely.polygon.bounds[:2]))
        return contours, unclosed
    if not (taken := frames.taken()):
        return contours, unclosed
    dropped = dict.fromkeys([*taken, *(cell for frame in taken for cell in frames.title_block(frame))])
    rest = [contour for contour in contours if contour not in dropped]
    rulings = frames.rulings(list(dropped), rest, unclosed)
    findings.frames += [complex(*frame.polygon.bounds[:2]) for frame in taken]
    findings.frame += [curve for contour in dropped for curve in contour.curves]
    findings.frame += [curve for index in rulings for curve in unclosed[index].curves]
    return _with_webs(rest, [chain for index, chain in enumerate(unclosed) if index not in rulings], rules, findings)


def _without_broken(
    tops: list[Contour], unclosed: list[Chain], gap: float, findings: Findings
) -> tuple[list[Contour], list[Chain]]:
    """The contours and the open chains that do not belong to a broken outline."""
    pairs = zip(unclosed, claims(tops, [chain.path for chain in unclosed], gap), strict=True)
    off_parts = [chain for chain, claim in pairs if not claim or claim.outside > chain.length / 2]
    wreck = wreckage(off_parts, tops)
    findings.broken += wreck.breaks
    findings.faulty += [curve for hole in wreck.holes for curve in hole.all_curves()]
    broken = set(off_parts).difference(wreck.strays)
    return [top for top in tops if top not in wreck.holes], [chain for chain in unclosed if chain not in broken]


def _without_crossings(tops: list[Contour], findings: Findings) -> list[Contour]:
    sound = []
    for top in tops:
        family = [top, *top.descendants()]
        if refused := [spot for contour in family if not _is_lettering(contour) for spot in contour.crossings]:
            findings.refused += refused
            findings.faulty += top.all_curves()
        else:
            sound.append(top)
    return sound


def _is_lettering(contour: Contour) -> bool:
    """Joined-up lettering is one filled path whose subpaths overlap."""
    style = contour.style
    return bool(style.path and style.fill_rule and contour.members) and all(
        member.is_simple and member.style.path == style.path for member in contour.members
    )


def _share_out(pieces: list[Piece], chains: list[Chain], marks: list[Entity], rules: Rules, findings: Findings) -> None:
    """Give each open cut and each mark to the piece that it lies on."""
    piece_of = {piece.outline: piece for piece in pieces}
    gap = rules.gap + 1e-9 * rules.size
    for chain, claim in zip(chains, claims(list(piece_of), [chain.path for chain in chains], gap), strict=True):
        if not claim or not _travels_with(chain, claim, gap):
            findings.open_outside.append(chain)
            continue
        piece = piece_of[claim.outline]
        (piece.whiskers if claim.outside else piece.cuts).append(chain)
        findings.open_inside.append(chain)
    marks = [*marks, *(curve for chain in findings.flat for curve in chain.curves)]
    paths = footprints(marks, rules.bridged)
    for mark, path, claim in zip(marks, paths, claims(list(piece_of), paths, gap), strict=True):
        if not claim:
            findings.stray_marks.append(mark)
            continue
        piece_of[claim.outline].marks.append(mark)
        if not isinstance(mark, Dot):
            piece_of[claim.outline].footprints.append(path)
            findings.overhanging += path[:1] if claim.outside else []


def _travels_with(chain: Chain, claim: Claim, gap: float) -> bool:
    """A line that lies mostly off a part does so only if it is short, or cuts into it with the outline's own pen."""
    outline = claim.outline
    cuts_in = chain.style.pen == outline.style.pen and chain.length - claim.outside > 4 * (gap + outline.sag)
    return cuts_in or claim.outside <= max(chain.length / 2, _SHORT_WHISKER * outline.size)
