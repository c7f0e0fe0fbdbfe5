"""Rating a pose of one part, and sliding and turning it downhill."""

from nesting.search.kernels.collide import balance_stiffness, collide, depths, imbalance, place, shift
from nesting.search.kernels.lanes import load, spread, total, where_positive
from nesting.search.kernels.state import FAR, WALLS, Sample, State
from tetris_approx.support.jit import inlined, kernel

# Rounding in single precision leaves costs of about this size between parts that only touch.
NOISE = 1e-10

_MOST_STEPS = 8
_DAMPING = 0.02
# A step that overshoots a little clears a lone contact at once. The shorter one is tried if that fails.
_STEP_LENGTHS = (1.1, 0.4)
_LEAST_GAIN = 0.02
# A descent is not expected to gain more than this many times its last step.
_STEPS_OF_HOPE = 3


@inlined
def _balance_cost(state: State, orientation: int, x: float, y: float) -> float:
    mass = state.kinds[state.orientations[orientation].kind].mass
    cost = 0.0
    for index in range(len(state.balance)):
        excess = imbalance(
            state.balance[index], state.mass + mass, state.moment_x + mass * x, state.moment_y + mass * y
        )
        cost += excess**2 * balance_stiffness(state) * state.weights[WALLS, WALLS]
    return cost


@kernel
def rate(
    state: State, slot: int, orientation: int, x: float, y: float, angle: float, limit: float, inside: bool
) -> Sample:
    """The pose with its cost, which is exact up to `limit`. With `inside`, it is first pushed within the walls."""
    item = state.items[slot]
    place(state, slot, orientation, x, y, angle, 0.0)
    if inside:
        dx = max(0.0, state.left - item.left) + min(0.0, state.right - item.right)
        dy = max(0.0, state.bottom - item.bottom) + min(0.0, state.top - item.top)
        if dx != 0 or dy != 0:
            shift(state, slot, dx, dy)
            x, y = x + dx, y + dy
    cost = _balance_cost(state, orientation, x, y) if len(state.balance) else 0.0
    return Sample(orientation, x, y, angle, cost + collide(state, slot, state.count, limit - cost))


@inlined
def _newton_step(state: State, slot: int, pose: Sample) -> tuple[float, float, float]:
    """A damped Gauss-Newton step in x, y and angle, from the hits of the pose that was rated last."""
    orientation = state.orientations[pose.orientation]
    kind = state.kinds[orientation.kind]
    gx = gy = ga = xx = xy = yy = xa = ya = aa = spread(0.0)
    other, slope = -1, 1.0
    for index in range(state.hit_count):
        hit = state.hits[index]
        if hit.other != other:
            other, slope = hit.other, hit.slope
        axes, points = state.pieces[hit.axis_piece], state.pieces[hit.point_piece]
        depth = depths(axes, hit.lane, points, state.items[slot].skin + state.items[hit.other].skin)
        # The depth grows as the owner of the axis moves along it, and as the owner of the points moves against it.
        sign = 1.0 if 0 <= hit.axis_piece - slot * state.stride < state.stride else -1.0
        nx, ny = spread(sign * axes.nx[hit.lane]), spread(sign * axes.ny[hit.lane])
        lever = (load(points.x) - pose.x) * ny - (load(points.y) - pose.y) * nx
        weight = where_positive(depth, slope * state.weights[slot, hit.other])
        wx, wy, wa = weight * nx, weight * ny, weight * lever
        gx, gy, ga = gx + wx * depth, gy + wy * depth, ga + wa * depth
        xx, xy, yy = xx + wx * nx, xy + wx * ny, yy + wy * ny
        xa, ya, aa = xa + wx * lever, ya + wy * lever, aa + wa * lever
    push_x, push_y, stiffness = _balance_terms(state, kind.mass, pose)
    damping = _DAMPING * (total(xx) + total(yy)) + stiffness + 1e-12
    turning = total(aa) + damping * kind.radius**2 if orientation.high > orientation.low else FAR
    return _solve_3x3(
        (total(xx) + damping, float(total(xy)), float(total(xa))),
        (total(yy) + damping, float(total(ya))),
        turning,
        (-total(gx) - push_x, -total(gy) - push_y, -float(total(ga))),
    )


@inlined
def _balance_terms(state: State, mass: float, pose: Sample) -> tuple[float, float, float]:
    push_x = push_y = stiffness = 0.0
    for index in range(len(state.balance)):
        plane = state.balance[index]
        excess = imbalance(plane, state.mass + mass, state.moment_x + mass * pose.x, state.moment_y + mass * pose.y)
        if excess > 0:
            share = mass / (state.mass + mass)
            weight = balance_stiffness(state) * state.weights[WALLS, WALLS] * share
            push_x, push_y = push_x + weight * excess * plane.nx, push_y + weight * excess * plane.ny
            stiffness += weight * share
    return push_x, push_y, stiffness


@inlined
def _solve_3x3(
    first: tuple[float, float, float], second: tuple[float, float], third: float, right: tuple[float, float, float]
) -> tuple[float, float, float]:
    """Solve a positive definite system, given the rows of its upper triangle, by elimination."""
    a, b, c = first
    d, e = second[0] - b * b / a, second[1] - b * c / a
    f = third - c * c / a - e * e / d
    v = right[1] - right[0] * b / a
    z = (right[2] - right[0] * c / a - v * e / d) / f
    y = (v - e * z) / d
    return (right[0] - b * y - c * z) / a, y, z


@kernel
def descend(state: State, slot: int, start: Sample, rival: float) -> Sample:
    """Slide and turn a pose downhill. Give up once it is unlikely to get below `rival`."""
    orientation = state.orientations[start.orientation]
    pose = rate(state, slot, start.orientation, start.x, start.y, start.angle, FAR, False)
    for _ in range(_MOST_STEPS):
        if pose.cost < NOISE:
            break
        dx, dy, turn = _newton_step(state, slot, pose)
        trial = pose
        for length in _STEP_LENGTHS:
            angle = min(max(pose.angle + length * turn, orientation.low), orientation.high)
            trial = rate(
                state, slot, pose.orientation, pose.x + length * dx, pose.y + length * dy, angle, pose.cost, False
            )
            if trial.cost < pose.cost:
                break
        if not trial.cost < pose.cost:
            break
        gain = pose.cost - trial.cost
        pose = trial
        if gain < _LEAST_GAIN * pose.cost or pose.cost - _STEPS_OF_HOPE * gain > rival:
            break
    return pose
