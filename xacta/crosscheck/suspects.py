"""The usual mistakes in wiring a solver, each with the way to undo it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.crosscheck.case import Case
from xacta.crosscheck.places import counted, listed
from xacta.crosscheck.violations import wrench_miss

UNITS = {"kN": 1e-3, "mN": 1e3, "daN": 0.1, "kgf": 1 / 9.80665, "lbf": 1 / 4.4482216152605}  # how many make 1 N
LONGEST_DELAY = 2000  # samples
HUGE = 1e15  # N: a larger output says nothing of the cables' order

Order = NDArray[np.int64]
Change = Callable[[Array, Array], tuple[Array, Array]]  # of W and w, with one row a sample


class OutputMistake(NamedTuple):
    """`undo` turns the outputs of all samples into what was meant."""

    kind: str
    text: str
    undo: Callable[[Array], Array]
    delay: int = 0  # samples


class InputMistake(NamedTuple):
    """`misread` gives the W and w that the solver sees, and `offset` those with which it would see the right ones."""

    kind: str
    text: str
    misread: Change | None
    offset: Change


def output_mistakes(
    case: Case, tension: Array, rows: Order, expected: Array, may_be_late: bool
) -> Iterator[OutputMistake]:
    """Those that fit best, simplest first. `expected` are the right tensions at the `rows` of `case`."""
    W, w, found = case.W[rows], case.w[rows], tension[rows]
    misfits: list[Callable[[Array], float]] = [
        lambda tried: _typical(np.abs(tried - expected).max(axis=1)),
        lambda tried: _typical(wrench_miss(W, w, tried)),
    ]
    yield OutputMistake("sign", "the tensions have the wrong sign", np.negative)
    for unit, count in UNITS.items():
        for sign, also in ((1, ""), (-1, ", and the wrong sign")):
            text = f"the tensions have the wrong unit{also}: they are in {unit}, and should be in N"
            yield OutputMistake("unit", text, lambda each, factor=sign * count: each / factor)  # type: ignore[misc]
    for order in dict.fromkeys(tuple(order.tolist()) for order in _orders(W, w, found, expected, misfits)):
        if sorted(order) != list(order):
            yield OutputMistake("swap", _order_text(case, order), lambda each, order=order: each[:, order])  # type: ignore[misc]
    longest = min(len(tension) // 2, LONGEST_DELAY) if may_be_late else 0
    delays = [sign * size for size in range(1, longest + 1) for sign in (1, -1)]
    for misfit in misfits if delays else ():
        fits = np.array([misfit(_at(tension, rows + delay)) for delay in delays])
        for delay in (delays[each] for each in sorted(np.argsort(fits, kind="stable")[:3])):
            text = f"the tensions are {'delayed by' if delay > 0 else 'early by'} {counted(abs(delay), 'sample')}"
            if case.places.t is not None:
                text += f" ({abs(delay) * np.median(np.diff(case.places.t)):.3g} s)"
            text += "" if delay > 0 else ", a negative delay"
            yield OutputMistake("delay", text, partial(_at, rows=np.arange(len(tension)) + delay), delay)


def input_mistakes(case: Case) -> Iterator[InputMistake]:
    dof, cables = case.problem.dof, case.problem.cables

    def rows_as_columns(W: Array, w: Array) -> tuple[Array, Array]:
        return W.reshape(-1, cables, dof).swapaxes(1, 2), w

    def columns_as_rows(W: Array, w: Array) -> tuple[Array, Array]:
        return W.swapaxes(1, 2).reshape(W.shape), w

    def scaled(kind: str, text: str, factor: Array) -> InputMistake:
        return InputMistake(kind, text, lambda W, w: (W, w * factor), lambda W, w: (W, w / factor))

    text = "W is transposed in memory: it is stored row by row, but read column by column"
    yield InputMistake("transpose", text, rows_as_columns, columns_as_rows)
    text = "W is transposed in memory: it is stored column by column, but read row by row"
    yield InputMistake("transpose", text, columns_as_rows, rows_as_columns)
    text = f"W is transposed: the solver wants it {cables} × {dof}, with one row a cable"
    yield InputMistake("transpose", text, None, lambda W, w: (W.swapaxes(1, 2), w))
    everything, forces = np.ones(dof), np.arange(dof) < (case.problem.dimension or dof)
    yield scaled("sign", "w or W has the wrong sign: the solver makes the opposite wrench", -everything)
    for component in range(dof):
        text = f"component {component + 1} of w, or that row of W, has the wrong sign"
        yield scaled("sign", text, np.where(np.arange(dof) == component, -1.0, 1.0))
    for name, part in (("forces", forces), ("moments", ~forces)) if not forces.all() else ():
        yield scaled("sign", f"the {name} in w, or their rows of W, have the wrong sign", np.where(part, -1.0, 1.0))
    for count in (*UNITS.values(), *(1 / count for count in UNITS.values() if count not in (1e3, 1e-3))):
        yield scaled("unit", f"w has the wrong unit: the solver sees it {count:.4g} times as large", count * everything)
    for count in (1e3, 1e-3) if not forces.all() else ():
        text = f"the moments have the wrong unit, as with lengths in mm: the solver sees them {count:g} times as large"
        yield scaled("unit", text, np.where(forces, 1, count))


def _orders(
    W: Array, w: Array, found: Array, expected: Array, misfits: list[Callable[[Array], float]]
) -> Iterator[Order]:
    """For each cable, the output that is meant for it. Equal tensions leave a choice, so single swaps come first."""
    from scipy.optimize import linear_sum_assignment

    cables, known = found.shape[1], (np.abs(found) < HUGE).all(axis=1)
    same = np.arange(cables)
    pairs = [(first, second) for second in range(cables) for first in range(second)]
    swaps = [np.where(same == first, second, np.where(same == second, first, same)) for first, second in pairs]
    for misfit in misfits if swaps else ():
        yield min(swaps, key=lambda order: misfit(found[:, order]))
        yield min([same[::-1], *(np.roll(same, step) for step in same)], key=lambda order: misfit(found[:, order]))
    if not known.any():
        return
    yield linear_sum_assignment(np.median(np.abs(expected[known, :, None] - found[known, None]), axis=0))[1]
    # W P τ = w is linear in the matrix P, whose rows and columns each add up to 1.
    size = np.abs(expected).max() or 1
    terms = np.einsum("kni,kj->knij", W[known], found[known] / size).reshape(-1, cables**2)
    sums = np.vstack([np.kron(np.eye(cables), np.ones(cables)), np.kron(np.ones(cables), np.eye(cables))])
    targets = np.append(w[known] / size, np.ones(len(sums)))
    fitted = np.linalg.lstsq(np.vstack([terms, sums]), targets, rcond=1e-4)[0]
    order = linear_sum_assignment(-fitted.reshape(cables, cables))[1]
    while swaps:
        better = min([order, *(order[swap] for swap in swaps)], key=lambda order: misfits[1](found[:, order]))
        if better is order:
            break
        order = better
    yield order


def _order_text(case: Case, order: tuple[int, ...]) -> str:
    names, moved = case.places.cable_names, [(cable, output) for cable, output in enumerate(order) if cable != output]
    if all(order[output] == cable for cable, output in moved):
        pairs = (f"cables {names[cable]} and {names[output]}" for cable, output in moved if cable < output)
        return f"{', and '.join(pairs)} are swapped"
    return (
        f"the cables are swapped around: the outputs belong to the cables {listed(names[k] for k in np.argsort(order))}"
    )


def _at(tension: Array, rows: Order) -> Array:
    """Those rows, with NaN beyond the ends."""
    within = (rows >= 0) & (rows < len(tension))
    return np.where(within[:, None], tension[np.where(within, rows, 0)], np.nan)


def _typical(misfits: Array) -> float:
    """A geometric mean, so that a few large misfits count for little."""
    known = misfits[np.isfinite(misfits)]
    return float(np.log(known + 1e-12).mean()) if known.size else np.inf
