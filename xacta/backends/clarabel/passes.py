"""Solve a barrier problem in passes, each centred and scaled on the answer of the one before."""

from collections.abc import Sequence

import numpy as np

from xacta.arrays import Array, Expression
from xacta.backends.clarabel.barriers import Logarithm, Relaxed
from xacta.backends.clarabel.costs import Cost
from xacta.backends.clarabel.frame import Frame, whitened
from xacta.backends.clarabel.margins import Margins, Tangent
from xacta.backends.clarabel.pieces import Piece, Programs, Written
from xacta.result import Status, Unsolved

MAX_PASSES = 12
AGREEMENT = 1e-6  # share of the tension range within which two passes must agree
CLOSE = 3e-8  # the same: if they differ by more, one further pass is taken
RESOLVED = 1e-6  # a duality gap, in barrier weights, at which the barrier has had its say
NEAR = 1e-2  # share of the tension range: if steps are still longer halfway through, the twins take one pass


def minimise(
    programs: Programs,
    margins: Margins,
    barrier: Logarithm | Relaxed,
    costs: Sequence[Cost],
    start: Array,
    directions: Array,
) -> Array:
    """Minimise barrier plus costs over τ = start + directions · anything.

    The cones of a curved twin cannot be centred, and lose half the digits. Later passes take its expansion.
    """
    if directions.size == 0:
        return start
    centre, lightest, expands, agreed = start, float(barrier.weights.min()), False, False
    reach = np.abs(margins.tangent(start).slope) @ margins.span + np.finfo(float).tiny ** 0.25
    floor = 1e-3 * reach  # margins nearer to 0 than this are not known yet
    for count in range(1 + MAX_PASSES):
        rough = count == 0  # the first pass only finds the centre of the second
        tangent = margins.tangent(centre, expand=expands)
        local = [cost.near(centre, margins.span) if expands else cost for cost in costs]
        dual, curvature = barrier.derivatives(tangent.value, floor)
        frame = _frame(tangent, dual, curvature, barrier, local, centre, directions)
        matrix, size, pieces = margins.in_frame(tangent, frame, floor, frame.unit / dual)
        pieces += barrier.pieces(tangent.value, matrix, size, frame.unit)
        column = directions.shape[1]
        for cost in local:
            pieces += cost.pieces(frame, column)
            column += cost.auxiliaries
        x, inaccuracy = programs.solve(frame.basis.shape[1], pieces, rough)
        step = frame.basis @ x
        centre = centre + step
        agrees = expands and (np.abs(step) <= AGREEMENT * margins.span).all()
        expands = count != MAX_PASSES // 2 or bool((np.abs(step) <= NEAR * margins.span).all())
        if agrees and inaccuracy * frame.unit <= RESOLVED * lightest:
            if agreed or count == MAX_PASSES or (np.abs(step) <= CLOSE * margins.span).all():
                return centre
            agreed = True
        floor = np.maximum(min(1e-3, max(inaccuracy, 1e-9)) * size, 1e-16 * reach)
    raise Unsolved(Status.NUMERICAL_ERROR)


def _frame(
    tangent: Tangent,
    dual: Array,
    curvature: Array,
    barrier: Logarithm | Relaxed,
    costs: Sequence[Cost],
    centre: Array,
    directions: Array,
) -> Frame:
    """A frame in which the answer lies about 1 away, and costs about 1 less."""
    walls = [np.sqrt(curvature)[:, None] * tangent.slope]
    for row, norm in tangent.norms.items():
        walls.append(np.sqrt(dual[row] / (norm.length + abs(tangent.value[row]))) * norm.across)
    walls += [each.across(dual, curvature) for each in tangent.spectra]
    roots, typical = [cost.root(centre) for cost in costs], float(barrier.weights.mean())
    basis = whitened(directions, walls + roots)
    pull = sum((cost.gradient(centre) for cost in costs), -dual @ tangent.slope) @ basis
    unit = max(typical, float(pull @ pull) / 100)
    if unit > typical:  # far from the answer: stride along the costs, but no further than a hard wall allows
        wall_unit = unit if isinstance(barrier, Relaxed) else typical
        width = np.abs(tangent.value[: 2 * len(centre)]).reshape(2, -1).sum(axis=0)
        walls = [rows / np.sqrt(wall_unit) for rows in walls]
        basis = whitened(directions, [*walls, *(rows / np.sqrt(unit) for rows in roots), np.diag(1 / width)])
    else:
        basis *= np.sqrt(typical)
    auxiliaries = sum(cost.auxiliaries for cost in costs) + tangent.bend.shape[1]
    return Frame(centre, np.hstack([basis, np.zeros((len(centre), auxiliaries))]), unit)


def deepest(programs: Programs, margins: Margins, start: Array, directions: Array) -> tuple[Array, float]:
    """Tensions whose least margin is as large as can be, and a number which that margin cannot exceed.

    The cones of a curved twin can stop short of that while they claim to have converged. Its expansions do not.
    """
    centre, ceiling = _deepest_near(programs, margins, start, directions, expand=False)
    if not (margins.is_curved and directions.size):
        return centre, ceiling
    span, least = margins.span.max(), margins.least(centre)
    for _ in range(MAX_PASSES):
        if least > NEAR * span:  # there is room, so nobody asks how much
            break
        found, ceiling = _deepest_near(programs, margins, centre, directions, expand=True)
        is_proved = ceiling - least <= max(AGREEMENT * span, NEAR * abs(least))
        while not margins.least(found) >= least and np.abs(found - centre).max() > AGREEMENT * span:
            found = (found + centre) / 2
        centre, least = found, margins.least(found)
        if is_proved:
            return centre, ceiling
    return centre, np.inf


def _deepest_near(
    programs: Programs, margins: Margins, start: Array, directions: Array, expand: bool
) -> tuple[Array, float]:
    tangent = margins.tangent(start, expand)
    if directions.size == 0:
        return start, float(tangent.value[margins.counted].min(initial=np.inf))
    scale = max(float(margins.span.max()), float(np.abs(start - margins.lower).max()))
    basis = np.hstack([scale * directions, np.zeros((len(start), 1 + len(margins.bent)))])
    floor = np.full(len(tangent.value), scale)
    matrix, size, pieces = margins.in_frame(tangent, Frame(start, basis), floor, floor)
    column = directions.shape[1]
    matrix[:, column] = -scale * margins.counted
    cap = np.zeros(basis.shape[1])
    cap[column] = -1
    data = {"offset": np.append(tangent.value / size, 1), "slope": np.vstack([matrix / size[:, None], cap])}
    x, inaccuracy = programs.solve(basis.shape[1], [*pieces, Piece(_raise_floor, data, (column,))])
    return start + basis @ x, scale * float(x[column] + 10 * inaccuracy) if inaccuracy <= 1e-7 else np.inf


def _raise_floor(x: Expression, column: int, offset: Expression, slope: Expression) -> Written:
    return -x[column], [offset + slope @ x >= 0]
