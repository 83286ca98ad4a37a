"""Seeded random problems, for the convergence survey and the tests."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import xacta

Array = NDArray[np.float64]
GRAVITY = (0.0, 0.0, -9.81)


@dataclass(frozen=True)
class Batch:
    """Problems of one size. Limits and constraint parameters differ by sample, so they are `parameters`."""

    problem: xacta.Problem
    W: Array
    w: Array
    parameters: dict[str, Array]
    kind: NDArray[np.str_]


def unconstrained(seed: int, dof: int, cables: int, count: int) -> Batch:
    """Force scales from 1 N to 1 MN, with a third each inside, outside and on the boundary of the workspace."""
    rng = np.random.default_rng([seed, dof, cables])
    W = rng.normal(size=(count, dof, cables))
    W /= np.linalg.norm(W[:, :3], axis=1, keepdims=True)
    W[:, 3:] *= 10 ** rng.uniform(-1.5, 0.5, (count, 1, 1))  # lever arms, m
    scale = 10 ** rng.uniform(0, 6, (count, 1))
    lower = scale * rng.uniform(0, 0.2, (count, cables)) * (rng.random((count, 1)) < 0.7)
    upper = scale * rng.uniform(0.6, 1.4, (count, cables))
    middle = (lower + upper) / 2

    # The tensions that reach furthest along a normal lie on the boundary: on a vertex, an edge, … or a facet.
    tension = rng.uniform(lower, upper)
    normal, free = rng.normal(size=(count, dof, 1)), rng.integers(0, dof, count)
    basis = np.linalg.qr(W[:, :, :dof])[0] * (np.arange(dof) >= free[:, None])[:, None]
    slope = ((basis @ normal) * W).sum(axis=1)
    edge = np.where(np.arange(cables) < free[:, None], tension, np.where(slope > 0, upper, lower))

    kind = rng.choice(["inside", "outside", "boundary"], count)
    nudge = rng.choice([-1, 0, 1], (count, 1)) * 10 ** rng.uniform(-4, 0.5, (count, 1))  # N
    outside = edge + (edge - middle) * 10 ** rng.uniform(-3, 1, (count, 1))
    boundary = edge + nudge * np.sign(edge - middle)
    chosen = np.select([kind[:, None] == "inside", kind[:, None] == "outside"], [tension, outside], boundary)
    w = np.einsum("sij,sj->si", W, chosen)
    return Batch(xacta.Problem(dof, 0, 1, cables=cables), W, w, {"lower": lower, "upper": upper}, kind)


def no_slip(seed: int, dof: int, structures: list[list[int]], count: int) -> Batch:
    """Problems with bases on friction, each built around tensions that satisfy every cone, so all are solvable.

    The first base is in turn ordinary, free of sideways load, or about to lift off. Friction only just
    holds the known tensions, so mid-range tensions often break it.
    """
    cables = 1 + max(map(max, structures))
    batch = unconstrained(seed, dof, cables, count)
    rng = np.random.default_rng([seed, dof, cables, 1])
    W, lower, upper = batch.W.copy(), batch.parameters["lower"], batch.parameters["upper"]
    known = lower + (upper - lower) * rng.uniform(0.01, 0.99, lower.shape) ** rng.choice([1, 2], (count, 1))

    kind = rng.choice(["ordinary", "no sideways load", "lift-off"], count)
    first = structures[0]
    for sample in np.flatnonzero(kind != "ordinary"):
        lifting = kind[sample] == "lift-off"
        W[sample, :2, first] *= 10 ** rng.uniform(-4, -1) if lifting else 0
        W[sample, 2, first] = -1 if lifting else rng.choice([-1, 1])

    friction = rng.uniform(0.1, 1.0, (count, len(structures)))
    mass = np.empty_like(friction)
    for base, held in enumerate(structures):
        force = np.einsum("sij,sj->si", W[:, :3][:, :, held], known[:, held])
        spare = upper.mean(axis=1) * 10 ** rng.uniform(-3, 0, count)
        weight = (np.hypot(force[:, 0], force[:, 1]) + spare) / friction[:, base] - force[:, 2]
        mass[:, base] = np.maximum(weight, spare) / -GRAVITY[2]

    wanted = np.where(
        rng.random((count, 1)) < 0.4, known, lower + (upper - lower) * rng.uniform(-0.3, 1.3, lower.shape)
    )
    constraint = xacta.NoSlip(structures=structures, mass=1.0, friction=0.5, gravity=GRAVITY)
    parameters = batch.parameters | {"mass": mass, "friction": friction}
    problem = xacta.Problem(dof, 0, 1, [constraint], cables=cables)
    return Batch(problem, W, np.einsum("sij,sj->si", W, wanted), parameters, kind)
