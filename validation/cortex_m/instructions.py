"""Count the instructions of a control step on the Cortex-M4F, and bound them by the number of iterations."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from math import inf
from pathlib import Path

import numpy as np

import xacta
from validation.cortex_m import CLOCK_SHIFT, HERE, emulate
from xacta import newton
from xacta.symbolic.program import STOP, Program

DISPATCH = 10  # instructions allowed for the switch between two blocks
CLOCK_ERROR = 4  # instructions that reading the timer may add
KINDS = ("warm", "cold", "loss")


@dataclass(frozen=True, order=True)
class Step:
    instructions: int
    iterations: int
    status: int

    def __str__(self) -> str:
        return f"{self.instructions:,} ({self.iterations})"


@dataclass(frozen=True)
class Counts:
    """The `steps` of each kind. One with k iterations takes at most `overhead` + k · `iteration` instructions."""

    steps: Mapping[str, list[Step]]
    iteration: int
    overhead: int

    @property
    def median(self) -> Step:
        return sorted(self.steps["warm"])[len(self.steps["warm"]) // 2]

    @property
    def worst(self) -> dict[str, Step]:
        return {kind: max(steps) for kind, steps in self.steps.items()}

    def cap(self, budget: int) -> int:
        """The most iterations that fit into that many instructions."""
        return max((budget - self.overhead) // self.iteration, 0)


def count(distributor: xacta.Distributor, trajectory: xacta.Trajectory, folder: Path, stride: int = 50) -> Counts:
    """Follow the trajectory in `float`. At every `stride`th sample, also start cold, and lose each cable in turn."""
    distributor.export(folder, precision="single")
    program = newton.build(distributor._engine.specification.declaration, "single")
    samples = distributor.robot.along(trajectory)
    motions = np.stack([samples.q, samples.qd, samples.qdd, samples.external], axis=1)
    motions.astype("<f4").tofile(folder / "motions.bin")

    def lines(argument: str) -> dict[str, list[list[int]]]:
        numbers = {"SAMPLES": len(motions), "STRIDE": stride, "CLOCK_SHIFT": CLOCK_SHIFT}
        done = emulate(folder, HERE / "instructions.c", argument, *(f"-D{k}={v}" for k, v in numbers.items()))
        if done.returncode:
            raise RuntimeError(f"the count did not finish (exit code {done.returncode}): {done.stdout[-200:]}")
        found = defaultdict(list)
        for name, *values in map(str.split, done.stdout.splitlines()):
            found[name].append(list(map(int, values)))
        if abs(found["known_loop"][0][0] - found["known_length"][0][0]) > CLOCK_ERROR:
            raise RuntimeError(f"a loop of {found['known_length']} instructions counts as {found['known_loop']}")
        return found

    calls, blocks = lines("tda.c"), lines("-DBLOCKS=" + "".join(f"BLOCK({name})" for name in program.blocks))
    iteration, overhead = costliest_paths(program, {name: blocks[name][0][0] + DISPATCH for name in program.blocks})
    overhead += max(calls["refused"])[0]
    steps = {kind: [Step(*row) for row in calls[kind]] for kind in KINDS}
    for step in (step for each in steps.values() for step in each):
        if step.instructions > overhead + iteration * step.iterations:
            raise RuntimeError(f"{step!r} breaks the bound of {overhead} + {iteration} an iteration")
    return Counts(steps, iteration, overhead)


def costliest_paths(program: Program, cost: Mapping[str, int]) -> tuple[int, int]:
    """The cost of one iteration and of all else, along any jumps of the program, whether or not input can take them.

    Every cycle passes through a counter, but for that through the test of the rank, which runs once a call at most.
    So this does not cover a method with a line search.
    """
    after = {name: [*(to for to, _ in block.jumps), block.otherwise] for name, block in program.blocks.items()}
    counters = {name: after[name].pop(0) for name in after if name.endswith("count")}
    ranks = {name: after[name].pop() for name in after if name.endswith("rank")}

    @cache
    def longest(block: str, end: str) -> float:
        if block in (end, STOP):
            return cost.get(block, 0) if block == end else -inf
        return cost[block] + max((longest(to, end) for to in after[block]), default=-inf)

    iteration = max(longest(first, counter) for counter, first in counters.items())

    @cache
    def rest(block: str, passed: frozenset[str]) -> float:
        """To the end, through each counter once at most, less the iterations that are counted on the way."""
        if block == STOP:
            return 0
        ways = [rest(to, passed) for to in after[block]]
        if block in counters and block not in passed:
            ways.append(rest(counters[block], passed | {block}) - iteration)
        return cost[block] + max(ways, default=-inf)

    return int(iteration), int(rest("begin", frozenset()) + sum(longest(first, rank) for rank, first in ranks.items()))
