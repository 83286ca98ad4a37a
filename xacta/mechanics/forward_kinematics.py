"""From motor angles to the pose, as blocks: least squares on the lengths of the working cables.

An *attempt* is the Gauss–Newton iteration from one start. The first starts from a guess or from the last pose, and is
trusted if it ends nearby. Otherwise a *search* makes attempts from all over the frame, and compares their ends by how
well they fit and how much of the platform's weight the cables could not hold there. A last attempt polishes the best.

The robot's numbers are parameters, so that all robots of one kind and size share the code, and it loops over cables.
"""

from functools import lru_cache
from types import SimpleNamespace

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.mechanics.formulas import Mechanism
from xacta.mechanics.kinematics import cable_over_pulley, euler_rates, rotation, straight_cable
from xacta.mechanics.location import Fit
from xacta.mechanics.names import COORDINATES, MOTIONS
from xacta.mechanics.reach import pose_ranges
from xacta.mechanics.winches import Winches
from xacta.symbolic.algebra import both, finite, largest, smallest, total
from xacta.symbolic.cholesky import project_by_cholesky
from xacta.symbolic.program import Algorithm, Precision

DRUM = ("drum_radius", "gear_ratio", "dead_length", "zero_length", "radius_per_turn", "axial_stiffness")
RESIDUAL_SHARE = 1e-3  # of the frame's diagonal: the default `max_residual`
NO_START, LAST_POSE, GUESS = 0, 1, 2  # what the register `start` holds
CONSTANTS = {  # each with the blocks that use it, and its meaning
    "STARTS": (24, "next_start", "the attempts of a search"),
    "TRIES": (30, "advance", "the most iterations of one attempt"),
    "NEAR": (0.02, "arrive", "of the frame: how far from its start an attempt is trusted"),
    "NEAR_IF_EXACT": (0.1, "arrive", "of the frame: how far from its start an exact fit is trusted"),
    "EXACT": (1e-6, "arrive", "of the frame: the residual of an exact fit"),
    "BIAS": (0.03, "arrive", "the share of the last normal equations that the residual's curvature may have"),
    "TURN": (0.3, "advance arrive rank finish", "the share of the frame that a radian counts as"),
    "LONGEST_STEP": (0.15, "advance", "of the frame: the longest step"),
    "EASING": (0.2, "advance", "the factor by which each iteration lowers the damping"),
    "RESIDUAL_ERROR": (2e-3, "advance", "the error that an attempt may leave, as a share of the residual"),
    "LEAST_DAMPING": (1e-10, "measure confirm", "keeps the equations of a singular pose solvable"),
    "SLIGHT_DAMPING": (1e-5, "advance weigh", "a damping that hardly changes a step"),
    "SAME": (2e-4, "rank", "of the frame: poses that are nearer count as one"),
    "BLUR": (5, "rank", "so do those whose attachments are nearer than this many residuals"),
    "HELD": (0.03, "rank finish", "the share of the weight that may be left unheld"),
    "HANGING": (0.9, "rank finish", "the unheld share of the weight from which a pose is a mirror image"),
    "OVERTURNED": (np.pi / 3, "rank", "rad: an angle beyond which few cable robots turn"),
    "UNLIKELY": (40, "rank", "how much worse a pose counts that is not held, is overturned or is not the guess's"),
    "MIRRORED": (1e5, "rank", "how much worse a mirror image counts"),
    "UNFIT": (1e9, "rank", "how much worse a pose counts that does not fit"),
    "RIVAL": (10, "finish", "a second pose that counts less than this many times worse is a rival"),
    "SMOOTH": (0.01, "finish", "of the frame: a smaller move between two calls is extrapolated"),
    "SINGULAR": (1e6, "finish", "the most by which a squared error in the lengths may grow in the pose"),
    "UPRIGHT": (1e-3, "finish", "the least cosine of ry"),
}
K = SimpleNamespace(**{name: value for name, (value, *_) in CONSTANTS.items()})
STRIDES = 2 * (np.sqrt([2, 3, 5, 7, 11, 13]) % 1)  # of the Kronecker sequence that spreads the starts
LAST = K.STARTS + 1  # the attempt that polishes


def frame_size(robot: Mechanism) -> float:
    """The diagonal of the box around the anchors, in m."""
    return float(np.linalg.norm(np.ptp(robot.anchors, axis=0))) or 1.0


def geometry_of(robot: Mechanism) -> dict[str, Array]:
    """The values of the parameters that describe a robot. Points are stored one coordinate after another."""
    size, (low, high) = frame_size(robot), np.transpose(list(pose_ranges(robot).values()))
    middle, reach = (low + high) / 2, 0.75 * (high - low)
    middle[: robot.dimension] -= robot.anchors.mean(axis=0)
    values = {"size": size, "middle": middle, "reach": reach, "attachments": robot.attachments.T}
    values["up"] = -robot.gravity / (np.linalg.norm(robot.gravity) or 1) + 0.0
    if robot.dof > robot.dimension:
        values["arm"] = float(np.sqrt(np.mean(np.sum(robot.attachments**2, axis=1)))) or size
        values["center_of_mass"] = robot.center_of_mass
    if robot.pulley_radii.any():
        values |= {"pulley_radii": robot.pulley_radii, "pulley_axes": robot.pulley_axes.T * (robot.pulley_radii > 0)}
    return {name: np.asarray(value, dtype=float) for name, value in values.items()}


def forward_kinematics_of(robot: Mechanism, precision: Precision) -> "ForwardKinematics":
    return _shared(robot.motion, robot.cables, bool(robot.pulley_radii.any()), precision)


class ForwardKinematics(Algorithm):
    """Steps are twists whose rotation is scaled by the RMS lever arm, so that all their entries are lengths."""

    meanings = {  # noqa: RUF012
        "residual": "each cable's length less that at the pose, m: positive if it is slack, and 0 if it is lost",
        "pose": "m and rad",
        "velocity": "its time derivative",
        "status": "what the last call returned",
        "iterations": "those of the last call",
    }

    def __init__(self, motion: str, cables: int, has_pulleys: bool, precision: Precision) -> None:
        self.rows = [COORDINATES.index(name) for name in MOTIONS[motion]]
        super().__init__(n := len(self.rows), cables, precision)
        self.dimension = d = 3 if 2 in self.rows else 2
        self.turns, self.has_pulleys, m = n > d, has_pulleys, cables
        self.weighings = 2 * cables  # the most iterations of one test of whether the cables hold the platform
        self.default_max_iterations = (K.STARTS + 2) * (K.TRIES + self.weighings)  # which no search reaches
        self.tolerance = max(precision.epsilon / 4, 1e-13)  # of the frame: the error that may be left in the lengths
        self.floor = 16 * self.tolerance  # of the frame: residuals below it count as equal
        sizes = dict.fromkeys(("motor_angle", "motor_speed", "tension", "active", *DRUM), m)
        sizes |= {"anchors": d * m, "anchor_velocities": d * m, "up": d, "middle": n, "reach": n}
        sizes |= {"attachments": d * m} | ({"center_of_mass": d} if self.turns else {})
        sizes |= {"pulley_radii": m, "pulley_axes": d * m} if has_pulleys else {}
        scalars = ("size", "max_residual", "max_iterations", "has_speeds", *["arm"] * self.turns)
        self.given = self._reserve("parameters", sizes, scalars)
        sizes = dict.fromkeys(("length", "speed", "miss", "drift", "weight", "left"), m) | {"W": n * m}
        sizes |= dict.fromkeys(("pose", "last", "trend", "best", "phase", "stiffness", "load", "step", "twist"), n)
        sizes |= {"to_angles": 9} if n == 6 else {}
        names = "start attempt tries damping shortest doubt settled fits task unheld misfit cost rival best_unheld"
        self.work = self._reserve("work", sizes, tuple(names.split()))
        self.result = self._reserve("result", {"residual": m, "pose": n, "velocity": n}, ("status", "iterations"))
        self.arm = self.given.arm if self.turns else 1
        self._add_begin()
        self._add_iteration()
        self._add_weighing()
        self._add_search()
        self._add_finish()

    def _reserve(self, section: str, sizes: dict[str, int], scalars: tuple[str, ...]) -> SimpleNamespace:
        cells = sizes | dict.fromkeys(scalars)
        return SimpleNamespace(**{name: self.register(name, size, section) for name, size in cells.items()})  # type: ignore[arg-type]

    def _matrix(self, cells: Expression) -> Expression:
        """One column a cable."""
        return ca.reshape(cells, self.cables, -1).T

    def _in_space(self, vectors: Expression) -> Expression:
        return ca.vertcat(vectors, ca.SX.zeros(3 - self.dimension, vectors.shape[1]))

    def _spatial(self, values: Expression) -> Expression:
        six = ca.SX.zeros(6)
        six[self.rows] = values
        return six

    def _apart(self, difference: Expression) -> Expression:
        """The square of the distance between two poses, as a share of the frame."""
        d = self.dimension
        return total(difference[:d] ** 2) / self.given.size**2 + (
            total(difference[d:] ** 2) * K.TURN**2 if self.turns else 0
        )

    def _rates(self, twist: Expression) -> Expression:
        """What a scaled twist does to the coordinates."""
        if not self.turns:
            return twist
        turning = twist[self.dimension :] / self.arm
        return ca.vertcat(
            twist[: self.dimension], ca.reshape(self.work.to_angles, 3, 3) @ turning if self.dof == 6 else turning
        )

    def _refusal(self, fit: Fit) -> str:
        name = fit.name.lower()
        if name not in self.blocks:
            block = self.block(name, f"Report {fit.name}.")
            block.set(self.result.status, fit.value)
            block.go("no_pose")
        return name

    def _add_begin(self) -> None:
        given, work = self.given, self.work
        block = self.block("begin", "From the motors to the cables. Refuse what is not finite, or not allowed.")
        drums, works = Winches(**{name: getattr(given, name) for name in DRUM}), given.active != 0
        (unstretched, radius), stretch = drums.unwound(given.motor_angle), drums.stretch(ca.fmax(given.tension, 0))
        length = unstretched * stretch - given.dead_length
        speed = stretch * radius * given.motor_speed / given.gear_ratio
        block.set(work.length, ca.if_else(works, length, 0))
        block.set(work.speed, ca.if_else(works, speed, 0))
        block.set(work.pose, work.last + work.trend * (work.start == LAST_POSE))
        block.set(work.left, ca.if_else(both(works, work.start == LAST_POSE), work.left, 0))
        block.set(work.cost, self.precision.largest)
        block.set(work.rival, self.precision.largest)
        for register in (self.result.iterations, work.attempt, work.tries, work.damping, work.phase):
            block.set(register, 0)
        readings = ca.if_else(works, length + speed + given.tension + given.axial_stiffness, 0)
        others = given.anchors, given.anchor_velocities, work.last, given.max_residual
        least = ca.fmin(ca.fmin(length, radius), ca.fmin(given.gear_ratio, given.drum_radius))
        allowed = both(
            finite(ca.vertcat(readings, *others), self.precision),
            smallest(ca.if_else(works, least, 1)) > 0,
            total(ca.fabs(given.active * (given.active - 1))) == 0,
            given.max_residual > 0,
        )
        block.go(self._refusal(Fit.BAD_INPUT), when=ca.logic_not(allowed))
        block.go(self._refusal(Fit.TOO_FEW_CABLES), when=total(given.active) < self.dof)
        block.go("next_start", when=work.start == NO_START)
        block.go("measure")

    def _add_iteration(self) -> None:
        given, work, result, d = self.given, self.work, self.result, self.dimension
        block = self.block("measure", "The lengths that the pose misses by, and the wrench matrix.")
        pose, anchors = self._spatial(work.pose), self._in_space(self._matrix(given.anchors))
        R, columns, lengths, bends = rotation(pose[3:]), [], [], []
        for i in range(self.cables):
            lever = R @ self._in_space(self._matrix(given.attachments)[:, i])
            reach = pose[:3] + lever - anchors[:, i]
            if self.has_pulleys:
                axis = self._in_space(self._matrix(given.pulley_axes)[:, i])
                pull, length = cable_over_pulley(reach, given.pulley_radii[i], axis)
            else:
                pull, length = straight_cable(reach)
            columns.append(ca.vertcat(pull, ca.cross(lever, pull) / self.arm)[self.rows])
            lengths.append(length)
            bends.append(-work.left[i] * lever * pull)
        W, lengths, bends = ca.horzcat(*columns), ca.vertcat(*lengths), ca.horzcat(*bends)
        block.set(work.W, ca.vec(W.T))
        block.set(work.miss, work.length - lengths)
        block.set(work.drift, work.speed - ca.sum1(W[:d, :] * self._matrix(given.anchor_velocities)).T)
        block.set(work.weight, given.active)
        block.set(work.shortest, smallest(lengths))
        # Cables that are too short resist a turn. Without that, the iteration overshoots on a small platform.
        sums = ca.vertcat(*(total(bends[k, :].T) for k in range(3)))
        curvature = ca.fmax(ca.vertcat(ca.SX.zeros(3), total(sums) - sums)[self.rows] / self.arm**2, 0)
        block.set(work.stiffness, curvature + (work.damping + K.LEAST_DAMPING))
        block.set(work.load, 0)
        block.set(work.task, 0)
        if self.dof == 6:
            block.set(work.to_angles, ca.vec(ca.horzcat(*(euler_rates(pose[3:], ca.SX(e)) for e in np.eye(3)))))
        block.go("count")

        block = self.block("count", "Count an iteration, or stop at the cap.")
        allowed = result.iterations < given.max_iterations
        block.set(result.iterations, result.iterations + allowed)
        block.set(work.tries, work.tries + 1)
        block.go("solve", when=allowed)
        block.go(self._refusal(Fit.MAX_ITERATIONS))

        block = self.block("solve", "The normal equations, for the step and for the twist.")
        W = self._matrix(work.W)
        found, factor = project_by_cholesky(W, work.weight, work.miss, work.load, work.stiffness)
        drift = ca.vertcat(*(total(W[k, :].T * (work.weight * work.drift)) for k in range(self.dof)))
        block.set(work.step, -found.multiplier)
        block.set(work.twist, -factor.backward(factor.forward(drift) * factor.inverse_pivots))
        block.set(work.left, found.step)
        inverse = ca.sum2(factor.forward(ca.SX.eye(self.dof)) ** 2)
        block.set(work.doubt, total(ca.fabs(factor.inverse_pivots) * inverse))  # the trace of the inverse
        block.go("advance", when=work.task == 0)
        block.go("weigh_on", when=work.task == 1)
        block.go("finish")

        block = self.block("advance", "Take the step, and estimate the error that it leaves.")
        change, squares = self._rates(work.step), total(work.weight * work.miss**2)
        moved = self._apart(change)
        pose = work.pose + change * (K.LONGEST_STEP / ca.sqrt(ca.fmax(moved, K.LONGEST_STEP**2)))
        bend = total(work.step[:d] ** 2) / work.shortest**2 + total(work.step[d:] ** 2) / self.arm**2
        error = work.doubt * squares * bend + work.doubt * work.damping**2 * total(work.step**2)
        left = total(work.left**2)
        settled = error <= (self.tolerance * given.size) ** 2 + K.RESIDUAL_ERROR**2 * left * (
            work.damping < K.SLIGHT_DAMPING
        )
        residual = ca.if_else(settled, work.left, work.weight * work.miss)
        block.set(work.pose, pose)
        block.set(work.damping, work.damping * K.EASING)
        block.set(work.settled, settled)
        block.set(result.residual, residual)
        block.go("measure", when=both(ca.logic_not(settled), work.tries < K.TRIES, moved >= 0))
        block.go("arrive")

        block = self.block("arrive", "An attempt has ended. Trust it, or compare it with others.")
        misfit = ca.sqrt(total(result.residual**2))
        fits = both(misfit >= 0, largest(ca.fabs(result.residual)) <= given.max_residual)
        reach = ca.if_else(misfit <= K.EXACT * given.size, K.NEAR_IF_EXACT, K.NEAR)
        trusted = ca.logic_or(
            work.attempt == LAST, both(work.attempt == 0, self._apart(work.pose - work.last) <= reach**2)
        )
        block.set(work.misfit, misfit)
        block.set(work.fits, fits)
        block.set(work.unheld, 0)
        block.go("confirm", when=both(trusted, largest(work.stiffness) * work.doubt > K.BIAS))
        block.go("finish", when=trusted)
        block.go("weigh", when=fits)
        block.go("rank")

        block = self.block("confirm", "Solve once more without the curvature, which could hide a singular pose.")
        block.set(work.stiffness, K.LEAST_DAMPING)
        block.set(work.task, 2)
        block.go("solve")

    def _add_weighing(self) -> None:
        """min ‖W τ − load‖ over τ ≥ 0, by pivoting on its dual: τ = max(Wᵀ y, 0). Each iterate is a bound."""
        given, work, W = self.given, self.work, self._matrix(self.work.W)
        block = self.block("weigh", "The load to hold: the weight, or with no gravity the pull of a least tension.")
        up = self._in_space(given.up)
        center = rotation(self._spatial(work.pose)[3:]) @ self._in_space(given.center_of_mass) if self.turns else 0 * up
        pulls = ca.vertcat(*(total(W[k, :].T * given.active) for k in range(self.dof))) / total(given.active)
        block.set(work.load, ca.vertcat(up, ca.cross(center, up) / self.arm)[self.rows] - (total(up**2) == 0) * pulls)
        block.set(work.stiffness, K.SLIGHT_DAMPING)
        for register, value in ((work.miss, 0), (work.tries, 0), (work.task, 1), (work.unheld, 1)):
            block.set(register, value)
        block.go("count")

        block = self.block("weigh_on", "Let go of one cable that would push, or take one back that would pull.")
        asked = given.active * ca.sum1(W * ca.repmat(work.step, 1, self.cables)).T
        tension, pulls = ca.fmax(asked, 0), asked > 0
        error = ca.vertcat(*(total(W[k, :].T * tension) for k in range(self.dof))) - work.load
        block.set(work.unheld, ca.fmin(work.unheld, ca.sqrt(total(error**2))))
        wrong = (pulls != work.weight) * ca.fabs(asked)
        block.set(work.weight, ca.if_else(both(wrong > 0, wrong == largest(wrong)), pulls, work.weight))
        block.go("count", when=both(largest(wrong) > 0, work.tries < self.weighings))
        block.go("rank")

    def _add_search(self) -> None:
        given, work, d = self.given, self.work, self.dimension
        block = self.block("rank", "Keep the best pose, and the cost of the best other one.")
        angles = work.pose[d:] - 2 * np.pi * ca.floor(work.pose[d:] / (2 * np.pi) + 0.5)
        if self.dof == 6:  # beyond ry = ±90°, other angles give the same rotation
            other = ca.vertcat(angles[0], -angles[1], angles[2]) - ca.copysign(np.pi, angles * ca.DM([1, -1, 1]))
            angles = ca.if_else(ca.fabs(angles[1]) > np.pi / 2, other, angles)
        pose = ca.vertcat(work.pose[:d], angles)
        # Once a cable is lost, the platform may well be where the others cannot hold it.
        is_unheld = both(work.unheld > K.HELD, total(given.active) == self.cables)
        handicap = ca.if_else(work.unheld > K.HANGING, K.MIRRORED, ca.if_else(is_unheld, K.UNLIKELY, 1))
        cost = (work.misfit + self.floor * given.size) * ca.if_else(work.fits, handicap, K.UNFIT)
        cost *= ca.if_else(largest(ca.fabs(angles)) > K.OVERTURNED, K.UNLIKELY, 1) if self.turns else 1
        cost *= ca.if_else(both(work.attempt == 0, work.start == GUESS), 1, K.UNLIKELY)
        unheld = ca.if_else(both(work.attempt == 0, work.start == GUESS), 0, work.unheld)  # the guess vouches for it
        is_best = both(cost < work.cost, finite(pose, self.precision))
        gap = pose - work.best
        shift = total(gap[:d] ** 2) + total(gap[d:] ** 2) * self.arm**2  # squared, of the attachments
        is_other = both(self._apart(gap) > K.SAME**2, shift > (K.BLUR * work.misfit) ** 2)
        block.set(
            work.rival, ca.if_else(is_other, ca.fmin(work.rival, ca.if_else(is_best, work.cost, cost)), work.rival)
        )
        for register, value in ((work.cost, cost), (work.best, pose), (work.best_unheld, unheld)):
            block.set(register, ca.if_else(is_best, value, register))
        block.go("next_start")

        block = self.block("next_start", "Start the search's next attempt, or the last one from the best pose.")
        anchors, is_last = self._matrix(given.anchors), work.attempt == K.STARTS
        centre = ca.vertcat(*(total(anchors[k, :].T) / self.cables for k in range(d)), ca.SX.zeros(self.dof - d))
        phase = work.phase + STRIDES[: self.dof]
        block.set(work.pose, ca.if_else(is_last, work.best, centre + given.middle + given.reach * work.phase))
        block.set(work.phase, phase - 2 * (phase > 1))
        block.set(work.attempt, work.attempt + 1)
        block.set(work.damping, ca.logic_not(is_last))
        block.set(work.tries, 0)
        block.set(work.left, 0)
        block.go("measure")

    def _add_finish(self) -> None:
        given, work, result = self.given, self.work, self.result
        block = self.block("finish", "Give the pose its status. Only a good one is the next call's start.")
        is_open = ca.logic_not(both(work.settled, work.doubt <= K.SINGULAR))
        if self.dof == 6:  # these entries are the sine and cosine of rx over the cosine of ry
            is_open = ca.logic_or(is_open, (work.to_angles[5] ** 2 + work.to_angles[8] ** 2) * K.UPRIGHT**2 > 1)
        # With no cable to spare, other poses fit as well, whether or not the search has come upon them.
        allowed = ca.if_else(total(given.active) > self.dof, K.HANGING, K.HELD)
        is_doubtful = ca.logic_or(work.rival / K.RIVAL < work.cost, work.best_unheld > allowed)
        status = ca.if_else(both(work.attempt != 0, is_doubtful), Fit.AMBIGUOUS.value, Fit.FOUND.value)
        status = ca.if_else(work.fits, ca.if_else(is_open, Fit.SINGULAR.value, status), Fit.MISFIT.value)
        move, found = work.pose - work.last, status == Fit.FOUND.value
        is_smooth = both(found, work.start == LAST_POSE, self._apart(move) <= K.SMOOTH**2)
        block.set(result.status, status)
        block.set(result.pose, work.pose)
        block.set(result.velocity, ca.if_else(given.has_speeds, self._rates(work.twist), np.nan))
        block.set(work.trend, ca.if_else(is_smooth, move, 0))
        block.set(work.last, ca.if_else(found, work.pose, work.last))
        block.set(work.start, ca.if_else(found, LAST_POSE, work.start))
        block.set(work.left, ca.if_else(found, work.left, 0))
        block.go("no_pose", when=status > Fit.MISFIT.value)

        block = self.block("no_pose", "Leave no number that could pass for a pose.")
        for register in (result.pose, result.velocity, result.residual):
            block.set(register, np.nan)
        block.set(work.trend, 0)
        block.set(work.left, 0)


_shared = lru_cache(maxsize=32)(ForwardKinematics)
