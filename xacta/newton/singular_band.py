"""The depth of a sample in the band around singular poses. Few samples need it computed."""

import casadi as ca

from xacta.arrays import Expression
from xacta.symbolic.algebra import both, total
from xacta.symbolic.program import Block, Program
from xacta.symbolic.singularity import depth_in_band, least_singular_value


def add_band(program: Program, begin: Block) -> tuple[Block, Expression]:
    """Returns the block that goes on in the place of `begin`, and the depth as later blocks read it.

    The least singular value moves no further than W does. So one that was far above the band clears every W near it.
    """
    declaration = program.declaration
    if declaration.singular_band is None:
        return begin, None
    W, band = declaration.scaled_W, declaration.singular_band
    measured_W = program.table("band_W", *W.shape)
    measured, depth = program.register("band_least"), program.register("band_depth")
    moved = total(ca.sum1((W - measured_W) ** 2).T)
    begin.set(depth, 0)
    begin.go("start", when=both(measured > band, moved < (measured - band) ** 2))
    begin.go("measure_band")

    block = program.block("measure_band", "Find how near W is to losing its rank.")
    least = least_singular_value(W, program.precision.epsilon)
    block.set(ca.vec(measured_W.T), ca.vec(W.T))
    block.set(measured, least)
    block.set(depth, depth_in_band(least, band))
    block.go("start")
    return program.block("start", "Choose where the iteration starts."), depth
