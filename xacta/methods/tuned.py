"""EAC's numbers from a robot alone, or from samples of W and w. docs/tuning.md gives the reason for each rule."""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array
from xacta.errors import InputError
from xacta.mechanics import Robot
from xacta.mechanics.reach import spread_poses
from xacta.methods.ac import AC
from xacta.methods.centres import analytic_centres
from xacta.methods.rac import RAC
from xacta.problem import Problem
from xacta.symbolic.declaration import Declaration

STANDARD_GRAVITY = 9.81  # m/s²: gives a weight to a platform that feels no gravity
USEFUL_RANGE = 200  # platform weights: of a wider range of tensions, only so much is put to work
LOW = 100  # an upper_weight beyond this is taken to allow for a wide range already
LIGHTER = 0.1  # factor on the weight of the lower limits, where that halves the tensions

POSES = 1000
FEWEST_INSIDE = 5  # fewer poses inside the workspace say nothing about it

BAND_OF_RANGE = 1 / 160
BAND_OF_MARGIN = 0.11
THINNEST_BAND = 1e-9  # of the range, for margins that are lost in rounding
DELTA = 0.2  # keeps μ far from saturation throughout the band
ERROR_OF_RANGE = 0.002
ERROR_OF_WEIGHT = 0.05
SINGULAR_BAND, BAND_OF_SINGULAR_VALUE = 0.02, 0.1  # the widest; and a share of W's usual least singular value


class Loads(NamedTuple):
    """What EAC is tuned for: a problem, and samples of W and w."""

    problem: Problem
    W: Array
    w: Array
    weight: float  # the usual load, in N of tension
    gain: float = 1.0  # the wrench that 1 N in a cable supplies

    @classmethod
    @np.errstate(all="ignore")
    def of_robot(cls, robot: Robot) -> "Loads":
        """At rest, all over the frame."""
        poses, gravity = spread_poses(robot, POSES), float(np.linalg.norm(robot.gravity)) or STANDARD_GRAVITY
        return cls(robot.problem(), robot.wrench_matrix(poses), robot.required_wrench(poses), robot.mass * gravity)

    @classmethod
    @np.errstate(all="ignore")
    def of_samples(cls, problem: Problem, W: ArrayLike, w: ArrayLike | None, wrench_weights: Array) -> "Loads":
        """One W or a stack of them. With no w, the load is taken to be as large as the cables' range."""
        shape, W = (problem.dof, problem.cables), as_array("W", W)
        W = as_array("W", W, shape if W.ndim < 3 else (None, *shape)).reshape(-1, *shape)
        w = np.zeros(problem.dof) if w is None else as_array("w", w)
        w = as_array("w", w, shape[:1] if w.ndim < 2 else (len(W) if len(W) > 1 else None, problem.dof))
        W, w = np.broadcast_arrays(W, np.atleast_2d(w)[:, :, None])
        kept = np.flatnonzero(np.isfinite(W + w).all(axis=(1, 2)) & W.any(axis=(1, 2)))
        if not kept.size:
            raise InputError("EAC cannot be tuned: no sample has a finite w and a finite W that is not 0")
        kept = kept[np.linspace(0, len(kept) - 1, min(len(kept), POSES)).astype(int)]
        W, w = W[kept], w[kept, :, 0]
        gain = float(np.median(np.sqrt(np.square(wrench_weights[:, None] * W).sum(axis=1).mean(axis=1))))
        loads = np.linalg.norm(wrench_weights * w, axis=1) / gain
        return cls(problem, W, w, float(np.median(loads[loads > 0])) if loads.any() else np.inf, gain)


@np.errstate(all="ignore")  # what overflows is refused when it is rounded
def tuned_numbers(loads: Loads, method: RAC, k3: int, given: Collection[str]) -> dict[str, float]:
    """The numbers of EAC that are not `given`. `method` holds those that are."""
    problem, weight = loads.problem, loads.weight
    values = method.parameter_values(problem.dof, problem.cables)
    lower_weight, upper_weight = values["lower_weight"], values["upper_weight"]
    span = float((problem.upper - problem.lower).min())
    useful = min(span, USEFUL_RANGE * max(weight, problem.lower.max()))

    if "lower_weight" not in given and useful < span:
        rest = useful / (1 + min(upper_weight.max(), LOW))  # how far above its lower limit an unloaded cable is
        lower_weight[:] = _two_digits(min(upper_weight.max() * rest / (span - rest), 1))
    centres, W = _centres(loads, lower_weight, upper_weight)
    if len(centres) and "lower_weight" not in given and "upper_weight" not in given:
        lighter, _ = _centres(loads, LIGHTER * lower_weight, upper_weight)
        if len(lighter) and lighter.mean() <= centres.mean() / 2:
            lower_weight, centres = LIGHTER * lower_weight, lighter

    if not len(centres):  # the margins of unloaded cables are all there is to go by
        centres = (problem.lower + span * lower_weight / (lower_weight + upper_weight))[None]
    margin = np.median(np.minimum(centres - problem.lower, problem.upper - centres).min(axis=1))
    band = max(min(BAND_OF_RANGE * useful, BAND_OF_MARGIN * margin), THINNEST_BAND * useful)
    force_scale = method.force_scale if "force_scale" in given else _two_digits(band / DELTA)

    # The error exceeds the least possible by at most force_scale · sqrt(Σ c / 2γ), so γ is rounded up.
    error = loads.gain * min(ERROR_OF_RANGE * span, ERROR_OF_WEIGHT * weight)
    barrier_weight = np.maximum(lower_weight, upper_weight).sum() + _weight_of_constraints(problem)
    gamma = _two_digits(barrier_weight / 2 * np.square(force_scale / error), math.ceil)
    numbers = {
        "lower_weight": _two_digits(lower_weight[0]),
        "force_scale": force_scale,
        "delta": DELTA,
        "gamma": gamma,
        "eta": _two_digits(gamma * DELTA ** (2 * (k3 + 1))),  # η/μ² falls to γ as one margin falls to 0
        "singular_band": _singular_band(problem, W),
    }
    return {name: value for name, value in numbers.items() if name not in given}


def _centres(loads: Loads, lower_weight: Array, upper_weight: Array) -> tuple[Array, Array]:
    """The tensions and W of the samples in the workspace. If it is all but empty: no tensions, and every W."""
    problem, W, w, _, gain = loads
    weights = np.stack([lower_weight, upper_weight])
    centres = analytic_centres(W / gain, w / gain, problem.lower, problem.upper, weights)
    inside = np.isfinite(centres).all(axis=1)
    return (centres[inside], W[inside]) if inside.sum() >= FEWEST_INSIDE else (centres[:0], W)


def _singular_band(problem: Problem, W: Array) -> float:
    """It is 0 for a robot that is singular nearly everywhere, where μ is 1 anyway."""
    units = np.where(np.arange(problem.dof) < (problem.dimension or problem.dof), 1, problem.rms_lever_arm)[:, None]
    least = np.linalg.svd(W[np.isfinite(W).all(axis=(1, 2))] / units, compute_uv=False)[:, -1]
    usual = float(np.median(least)) if problem.cables >= problem.dof and least.size else 0
    return min(_two_digits(BAND_OF_SINGULAR_VALUE * usual), SINGULAR_BAND) if usual > 1e-6 else 0.0


def _weight_of_constraints(problem: Problem) -> float:
    """Σ c_k over the margins of the constraints."""
    total = 0.0
    for constraint in problem.constraints:
        alone = Declaration(problem.replace(constraints=[constraint]), AC())
        total += constraint.weight * (alone.factors.numel() - 2 * problem.cables)
    return total


def _two_digits(value: float, rounding: Callable[[float], int] = round) -> float:
    if not 1e-300 < value < 1e300:
        raise InputError(
            f"EAC cannot be tuned: the limits, the mass or the arguments given call for a number of {value:g}"
        )
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{rounding(value / 10.0**exponent)}e{exponent}")
