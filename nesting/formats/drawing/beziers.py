"""Splines as Bézier spans, and many spans flattened at once.

A span is an array of shape (degree + 1, 2): each control point times its weight, and the weight.
"""

import numpy as np

from nesting.formats.drawing.entities import Spline
from nesting.formats.limits import MAX_FLATTENED_POINTS
from tetris_approx.support.values import within

# A span that is still not flat after this many halvings is a speck around a cusp.
_MOST_HALVINGS = 24


def spans(spline: Spline) -> list[list[tuple[complex, float]]] | np.ndarray:
    """The spline's spans in order, by de Boor's algorithm on the blossom."""
    weights = spline.weights or [1.0] * len(spline.points)
    controls = [(point * weight, weight) for point, weight in zip(spline.points, weights, strict=True)]
    degree = spline.degree
    if len(controls) == degree + 1 and list(spline.knots) in ([], [0] * (degree + 1) + [1] * (degree + 1)):
        return [controls]
    knots = np.array(spline.knots)
    first = np.arange(degree, len(controls))
    first = first[knots[first] < knots[first + 1]]
    window = first[:, None] + np.arange(-degree, 1)
    # One copy of each span's window for each of its Bézier points; point k takes the span's end k times.
    values = np.repeat(np.array(controls)[window][:, None], degree + 1, axis=1)
    for level in range(1, degree + 1):
        at = np.where(np.arange(degree + 1) >= level, knots[first + 1, None], knots[first, None])
        low, high = knots[window[:, level:]], knots[window[:, level:] + degree + 1 - level]
        share = ((at[:, :, None] - low[:, None]) / (high - low)[:, None])[..., None]
        values = (1 - share) * values[:, :, :-1] + share * values[:, :, 1:]
    return values[:, :, 0]


def halves(batch: np.ndarray) -> np.ndarray:
    """Each span's two halves, one after the other (de Casteljau)."""
    result = np.empty((len(batch), 2, *batch.shape[1:]), dtype=complex)
    for index in range(batch.shape[1]):
        result[:, 0, index], result[:, 1, -1 - index] = batch[:, 0], batch[:, -1]
        batch = (batch[:, :-1] + batch[:, 1:]) / 2
    return result.reshape(-1, *result.shape[2:])


def controls_of(batch: np.ndarray) -> np.ndarray:
    return np.asarray(batch[..., 0] / batch[..., 1].real)


def flattened(splines: list[Spline], tolerances: list[float], *, enclosing: bool) -> list[list[complex]]:
    """Points along each of some splines of one degree: on the curve, or if `enclosing` never to its left."""
    pieces = [spans(spline) for spline in splines]
    owner = np.repeat(np.arange(len(splines)), [len(piece) for piece in pieces])
    batch = np.array([span for piece in pieces for span in piece], dtype=complex)
    ends = controls_of(batch[np.flatnonzero(np.diff(owner, append=len(splines))), -1]).tolist()
    span, starts, apexes = _flat_pieces(batch, np.array(tolerances)[owner])
    points = np.column_stack([starts, apexes if enclosing else np.full(len(starts), np.nan)])
    kept = ~np.isnan(points)
    stops = np.cumsum(np.bincount(owner[span], kept.sum(axis=1))).astype(int).tolist()
    flat = points[kept].tolist()
    return [[*flat[first:last], end] for first, last, end in zip([0, *stops], stops, ends, strict=False)]


def _flat_pieces(batch: np.ndarray, tolerances: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Halve the spans until they are flat. For each piece in order: its span, its start and its right apex."""
    span, offset = np.arange(len(batch)), np.zeros(len(batch))
    done: list[tuple[np.ndarray, ...]] = []
    for depth in range(_MOST_HALVINGS + 1):
        within(len(batch) + sum(len(entry[0]) for entry in done), MAX_FLATTENED_POINTS, "points once flattened")
        controls = controls_of(batch)
        apex, height = _roof(controls, tolerances[span])
        flat = (height <= tolerances[span]) | (depth == _MOST_HALVINGS)
        done.append((span[flat], offset[flat], controls[flat, 0], apex[flat]))
        if flat.all():
            break
        batch, span = halves(batch[~flat]), np.repeat(span[~flat], 2)
        offset = (offset[~flat, None] + [0, 0.5 ** (depth + 1)]).ravel()
    span, offset, starts, apexes = (np.concatenate(column) for column in zip(*done, strict=True))
    order = np.lexsort((offset, span))
    return span[order], starts[order], apexes[order]


def _roof(controls: np.ndarray, tolerances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The apex of the lowest triangle on each chord's right that holds the curve there, or NaN if none is needed;
    and the heights of that triangle and of its like on the left, together.

    A curve stays in the hull of its control points, so it is enough to hold those.
    """
    chord = controls[:, -1] - controls[:, 0]
    length = np.abs(chord)
    with np.errstate(all="ignore"):
        inner = (controls[:, 1:-1] - controls[:, :1]) / chord[:, None]
        noise = (1e-7 * tolerances / length)[:, None]
        right, left = _apex(inner.real, -inner.imag, noise), _apex(inner.real, inner.imag, noise)
        # A control point beyond an end of the chord means that the curve may run past that end.
        overshoot = np.maximum(-inner.real, inner.real - 1).max(axis=1, initial=0) * length
        height = np.where(overshoot <= 1e-3 * tolerances, (right.imag + left.imag) * length, np.inf)
        apex = np.where((right.imag > 0) & (height <= tolerances), controls[:, 0] + chord * right.conj(), np.nan)
    speck = np.abs(controls - controls[:, :1]).max(axis=1) <= 1e-3 * tolerances
    return apex, np.where(speck, 0, height)


def _apex(along: np.ndarray, above: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Where the steepest rays from (0, 0) and from (1, 0) through the points meet."""
    above = np.where(above > noise, above, 0)
    rise = (above / np.maximum(along, 1e-12)).max(axis=1, initial=0)
    fall = (above / np.maximum(1 - along, 1e-12)).max(axis=1, initial=0)
    return np.asarray(np.where(rise > 0, fall / (rise + fall) * (1 + 1j * rise), 0))
