"""Seeded random problems, for the convergence survey and the tests."""

from dataclasses import dataclass
from itertools import product
from math import isqrt
from typing import Any

import casadi as ca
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


class LinearMatrix(xacta.Constraint):
    """offset + Σ slopes_i τ_i ≻ 0, with each symmetric matrix flattened to a row."""

    offset: Any = xacta.parameter()
    slopes: Any = xacta.parameter()

    def margin(self, tension: Any, W: Any) -> xacta.PositiveDefinite:
        size = isqrt(self.offset.numel())
        return xacta.PositiveDefinite(
            ca.triu2symm(ca.triu(ca.reshape(self.offset + self.slopes.T @ tension, size, size)))
        )

    def twin(self, tension: Any, W: Any) -> xacta.PositiveDefinite:
        size = isqrt(self.offset.size)
        return xacta.PositiveDefinite((self.offset + self.slopes.T @ tension).reshape((size, size), order="C"))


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


def on_grid(robot: xacta.Robot, points: int, span: float) -> Batch:
    """A robot at rest on a grid of poses, with `points` a side: intact, without each cable, and without two.

    Symmetric poses give ties and dependent columns, which random ones never do. The grid covers the share `span` of
    the frame, and each position is taken level and turned about each axis. Each problem is followed by two with
    slightly different wrenches, as feedback would give. So a warm start is a jump, a last answer, or its tangent.
    """
    (cables, axes), problem = robot.anchors.shape, robot.problem()
    low, high = np.minimum(robot.anchors.min(axis=0), 0), robot.anchors.max(axis=0)
    positions = product(*((low + high) / 2 + np.outer(np.linspace(-span, span, points), (high - low) / 2)).T)
    turns = 0.2 * np.eye(problem.dof - axes + 1, problem.dof - axes)  # rad
    poses = np.array([[*position, *turn] for position in positions for turn in turns]).repeat(3, axis=0)
    one = np.eye(cables)
    losses = np.vstack([0 * one[0], one, one + np.roll(one, 1, axis=1)])
    q, active = np.tile(poses, (len(losses), 1)), 1 - losses.repeat(len(poses), axis=0)

    rng, w = np.random.default_rng(points), robot.required_wrench(q)
    noise = np.abs(w).max() * 10 ** rng.uniform(-5, -2, (len(w) // 3, 1, 1)) * [[0], [1], [1]]
    w += noise.reshape(-1, 1) * rng.normal(size=w.shape)
    given = {"lower": robot.lower, "upper": robot.upper}
    for constraint in problem.constraints:
        options = vars(constraint)
        given |= {name: np.broadcast_to(options[name], len(options["structures"])) for name in ("mass", "friction")}
    parameters = {name: np.tile(value, (len(q), 1)) for name, value in given.items()} | {"active": active}
    kind = np.where(active.all(axis=1), "intact", "lost cables")
    return Batch(problem, robot.wrench_matrix(q), w, parameters, kind)


def matrix(seed: int, dof: int, cables: int, size: int, count: int) -> Batch:
    """Problems with a matrix inequality, a third each inside, outside and on the boundary that it gives the workspace.

    At the tensions `edge` some eigenvalues are 0, and at `known` none is. The first row of W is the normal there, so
    the wrench of `edge` lies on the boundary. The other eigenvalues spread over up to five decades, as those of a
    stiffness do. In a quarter of the problems they coincide in pairs, whatever the tensions.
    """
    batch = unconstrained(seed, dof, cables, count)
    rng = np.random.default_rng([seed, dof, cables, size])
    W, lower, upper = batch.W.copy(), batch.parameters["lower"], batch.parameters["upper"]
    edge, known = (lower + (upper - lower) * rng.uniform(0.02, 0.98, lower.shape) for _ in range(2))
    offset, slopes = np.empty((count, size, size)), np.empty((count, cables, size, size))
    for sample, way in enumerate(known - edge):
        copies = 2 if size % 2 == 0 and rng.random() < 0.25 else 1
        rows, force = size // copies, upper[sample].mean()
        null = np.arange(rows) < rng.integers(1, min(rows, 3) + 1)
        at_edge = np.diag(~null * force * 10 ** rng.uniform(-1, rng.choice([0, 4]), rows))
        root, each = rng.normal(size=(rows, rows)), rng.normal(size=(cables, rows, rows))
        gain = (root @ root.T / rows + 0.1 * np.eye(rows)) * force * 10 ** rng.uniform(-2, 0)
        each = each + each.swapaxes(1, 2)
        each += way[:, None, None] * (gain - np.tensordot(way, each, 1)) / (way @ way)
        normal = np.einsum("kii,i->k", each, null * rng.uniform(0.1, 1, rows))
        W[sample, 0] = normal / np.abs(normal).max()
        frame, unit = np.linalg.qr(rng.normal(size=(size, size)))[0], 10 ** rng.uniform(-1, 1)
        offset[sample] = unit * frame @ np.kron(np.eye(copies), at_edge - np.tensordot(edge[sample], each, 1)) @ frame.T
        slopes[sample] = unit * frame @ np.kron(np.eye(copies), each) @ frame.T
    W = np.linalg.qr(rng.normal(size=(count, dof, dof)))[0] @ W

    share = np.select(
        [batch.kind == "inside", batch.kind == "outside"],
        [rng.uniform(0.05, 1, count), -(10 ** rng.uniform(-3, 1, count))],
        rng.choice([-1, 0, 1], count) * 10 ** rng.uniform(-4, -1, count) / upper.mean(axis=1),
    )
    w = np.einsum("sij,sj->si", W, edge + share[:, None] * (known - edge))
    flat = {"offset": offset + offset.swapaxes(1, 2), "slopes": slopes + slopes.swapaxes(2, 3)}
    flat = {name: value.reshape(*value.shape[:-2], -1) / 2 for name, value in flat.items()}
    constraint = LinearMatrix(offset=flat["offset"][0], slopes=flat["slopes"][0])
    return Batch(xacta.Problem(dof, 0, 1, [constraint], cables=cables), W, w, batch.parameters | flat, batch.kind)
