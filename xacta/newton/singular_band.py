"""The depth of a sample in the band around singular poses. Few samples need it computed."""

import casadi as ca

from xacta.arrays import Expression
from xacta.symbolic.algebra import both, total
from xacta.symbolic.program import Block, Program
from xacta.symbolic.singularity import CORE, depths_in_band, least_singular_value

SINGULAR = "singular"  # the block for a sample in the core of the band


def add_band(program: Program, begin: Block) -> tuple[Block, Expression]:
    """Returns the block that goes on in the place of `begin`, and the depths as later blocks read them.

    The least singular value moves no further than W does. So one that was far above the band clears every W near it.
    """
    declaration = program.declaration
    if declaration.singular_band is None:
        return begin, None
    W, band = declaration.scaled_W, declaration.singular_band
    measured_W = program.table("band_W", *W.shape)
    measured, depths = program.register("band_least"), program.register("band_depths", 2)
    moved = total(ca.sum1((W - measured_W) ** 2).T)
    begin.set(depths, 0)
    begin.go("start", when=both(measured > band, moved < (measured - band) ** 2))
    begin.go("measure_band")

    block = program.block("measure_band", "Find how near W is to losing its rank.")
    least = least_singular_value(W, program.precision.epsilon)
    block.set(ca.vec(measured_W.T), ca.vec(W.T))
    block.set(measured, least)
    block.set(depths, depths_in_band(least, band))
    block.go(SINGULAR, when=least < CORE * band)
    block.go("start")
    return program.block("start", "Choose where the iteration starts."), depths
