"""What each number in a solver's blocks means. A number that is not here is printed as it is."""

import math
from collections.abc import Iterator

import casadi as ca

from xacta.codegen.naming import Glossary, Term
from xacta.codegen.robot_numbers import constants_of
from xacta.mechanics.winches import SATURATED
from xacta.methods import improved_closed_form, laval, rac, rate_limit
from xacta.newton import (
    certificate,
    correction,
    direction,
    matrices,
    stages,
    step_length,
    stopping,
    system,
    tangent,
    warm_start,
)
from xacta.options import AUTOMATIC
from xacta.problem import LARGEST_MATRIX
from xacta.result import Status
from xacta.symbolic import priority, singularity, spectrum
from xacta.symbolic.declaration import BAND_OF_RANGE
from xacta.symbolic.program import Program

NEWTON = "*direction *solve"
PLAIN = (0, 1, -1, 2, -2, 0.5, -0.5)  # algebra, as in a mean or the derivative of a square


def glossary_of(program: Program, prefix: str) -> Glossary:
    statuses = {float(each): f"(({prefix}_real){prefix.upper()}_{each.name})" for each in Status}
    codes = {}
    for register in program.registers:
        address = program.span(register.symbol).start
        if register.section == "work" and register.name.endswith("status"):
            codes[address] = statuses
        elif register.section == "work" and register.name == "first_known":
            codes[address] = {warm_start.CERTIFICATE: f"{prefix.upper()}_CERTIFICATE"}
    terms = [
        *_tolerances(program),
        *_step_rules(program),
        *_shortcuts(program),
        *_matrices(program),
        *_calming(program),
        *_priorities(program),
        *_formulas(program),
    ]
    glossary = Glossary(prefix, terms, codes)
    if any(register.name == "second_known" for register in program.registers):
        meaning = "in first_known: the last sample was proved to be far outside the workspace"
        glossary.used["CERTIFICATE"] = Term("CERTIFICATE", warm_start.CERTIFICATE, meaning)
    return glossary


def _tolerances(program: Program) -> Iterator[Term]:
    precision, cables, weight = program.precision, program.declaration.cables, rate_limit.WRENCH_WEIGHT
    epsilon, accuracy, exact = precision.epsilon, precision.accuracy, precision.exact
    rounding, share = system.ROUNDING * epsilon, stopping.ERROR_SHARE
    yield Term("UNSET", AUTOMATIC, "an optional parameter that has no value", "begin")
    yield Term("LARGEST", precision.largest, "the largest finite number")
    yield Term(
        "SHRINK", 2.0**-20, "scales the terms of a sum that tests for NaN and infinity, so that it cannot overflow"
    )
    yield Term("STIFFEST", direction.STIFFEST * precision.largest, "the largest curvature with an inverse", NEWTON)
    yield Term("EPSILON", epsilon, "one unit of rounding")
    yield Term("TINY", epsilon**2, "the square of a unit of rounding, which keeps a divisor from 0")
    yield Term("ROUNDING", rounding, "the relative rounding error that is allowed for in a sum", NEWTON)
    yield Term("ACCURACY", accuracy, "the relative accuracy of the tensions at convergence")
    yield Term("STEP_TOLERANCE", accuracy / cables, "the tensions' relative accuracy / cables", NEWTON)
    yield Term(
        "ERROR_TOLERANCE",
        accuracy * share / cables,
        "the part of the step tolerance that is left to the wrench error",
        NEWTON,
    )
    yield Term("NO_ERROR", exact, "the relative wrench error that counts as none")
    yield Term("CANCELLATION", exact / 4, "the relative wrench error that rounding in a step may cause", NEWTON)
    yield Term(
        "MEAN_CANCELLATION", exact / 4 / cables, "the relative wrench error that rounding may cause / cables", NEWTON
    )
    yield Term("RANK_FLOOR", precision.rank**2, "the relative pivot below which a row of W depends on the others")
    yield Term("LEAST_SIZE", 1e-6, "the share of the range that tolerances refer to where tensions are near 0", NEWTON)
    yield Term("PER_CABLE", 1 / cables, "1 / cables, for a mean", f"{NEWTON} *test_infeasibility")
    yield Term(
        "LINEAR_RANGE", stopping.LINEAR_RANGE, "the relative change up to which a Newton step is trusted", NEWTON
    )
    if program.declaration.margins:
        yield Term("NOISE_DIVISOR", 4, "a residual below a margin's rounding error / this counts as 0", NEWTON)
        yield Term("FARTHEST", stopping.FARTHEST, "tension ranges beyond which a slack counts as no larger", NEWTON)
    thinnest = certificate.THINNEST_INTERIOR * epsilon / cables
    yield Term(
        "THINNEST", thinnest, "relative to the limits' sum, a thinner feasible set is empty", "*test_infeasibility"
    )
    yield Term("PULL_NOISE", laval.ROUNDING * epsilon, "the relative multiplier that counts as 0", "*active_set")
    slack = improved_closed_form.ROUNDING * epsilon
    yield Term("LIMIT_NOISE", slack, "the share by which a tension may pass its limit, and is clipped", "closed_form")
    yield Term("NO_RATE_LIMIT", precision.largest / 4, "the step of a cable with no rate limit", "limit_rate slew")
    yield Term(
        "STEP_ROUNDING", 2 * epsilon, "shortens a step, so that rounding cannot pass the limit", "limit_rate slew"
    )
    yield Term("STEP_COST", rate_limit.COST_OF_A_STEP, "the cost of being one step from the answer", "limit_rate")
    meaning = "the rate limit's weight on the wrench, against 1 on the tensions"
    yield Term("WRENCH_WEIGHT", weight, meaning, "limiter_*")
    yield Term("WRENCH_CURVATURE", 2 * weight, f"twice {meaning}", "limiter_*")
    yield Term("WRENCH_COMPLIANCE", 1 / (2 * weight), f"the inverse of twice {meaning}", "limiter_*")


def _step_rules(program: Program) -> Iterator[Term]:
    rules, starts, steps = step_length, "*cold_start *restart *skip_first_stage", "*full_step *damped_step follow*"
    factors = program.declaration.factors.numel()
    yield Term(
        "FULL_STEPS",
        rules.FULL_STEPS,
        "full steps before a stage starts again on the central path",
        "*start *start_second follow*",
    )
    yield Term("FULL_STEP_FLOOR", rules.FULL_STEP_FLOOR, "the share of a slack or a dual that a step must leave", steps)
    for stage, floor in zip(("FIRST", "SECOND"), rules.STAGE_FLOORS, strict=True):
        yield Term(f"{stage}_FLOOR", floor, f"the share that a full step of the {stage.lower()} stage leaves", steps)
    yield Term("TANGENT_FLOOR", tangent.FLOOR, "the share of a slack or a dual that a tangent must leave", "follow*")
    yield Term("INSET", rules.INSET, "the share of its slack by which a tension is kept inside", f"{steps} {starts}")
    yield Term("PRESSED", stages.PRESSED, "over the threshold, the largest dual kept from a certificate", starts)
    yield Term(
        "UNBALANCED", certificate.UNBALANCED, "duals / multipliers at which margins may conflict", "*choose_step"
    )
    yield Term(
        "DAMPED_STEP_FLOOR",
        rules.DAMPED_STEP_FLOOR,
        "the share of a slack or a dual that a damped step leaves",
        "*step_length",
    )
    yield Term(
        "FLOOR_GROWTH", rules.FLOOR_GROWTH, "the rise of a damped step's floor, which breaks a cycle", "*step_length"
    )
    yield Term("HIGHEST_FLOOR", 0.5, "the most that a damped step's floor rises to", "*step_length")
    yield Term("STEPS_BEFORE_CYCLING", rules.STEPS_BEFORE_CYCLING, "damped steps before their floor rises", "*restart")
    yield Term(
        "FIRST_BARRIER", rules.FIRST_BARRIER_PARAMETER, "the least barrier parameter to restart from", "*restart"
    )
    yield Term("FASTEST_DECREASE", rules.FASTEST_DECREASE, "factor on the barrier after a full step", "*damped_step")
    yield Term("SLOWEST_DECREASE", rules.SLOWEST_DECREASE, "factor on the barrier after a short step", "*damped_step")
    yield Term("PER_SLACK", 1 / factors, "1 / slacks, for a mean", "*damped_step *restart")
    if program.declaration.slack_cost is not None or program.declaration.rate_limit:
        yield Term("ROWS", program.declaration.dof, "the rows of W, in a sum of equal terms", "*restart")
    yield Term("SHORTEST_STEP", rules.SHORTEST_STEP, "where the line search gives up", "*line_search")
    yield Term("OVERSHOOT", 1.5, "how far the costs' slope may outgrow its quadratic model", "*line_search")
    settled = rules.SETTLED * program.precision.exact
    yield Term("SETTLED", settled, "a smaller relative change of the multipliers is not made", steps)
    yield Term("LEAST_SWING", 0.1, "a constraint's first slack is at least this share of its swing", starts)
    yield Term("SMOOTH", warm_start.SMOOTH, "a difference is extrapolated if the next is below this share", "*accept*")
    yield Term(
        "LEAST_DUAL", warm_start.LEAST_DUAL, "the share of the last dual below which none is predicted", "*accept*"
    )
    yield Term("HISTORY", 3, "the most earlier answers that a warm start uses", "*accept*")
    yield Term(
        "UNFINISHED",
        warm_start.UNFINISHED,
        "in first_known and second_known: the cap stopped the last call",
        "*suspend*",
    )


def _shortcuts(program: Program) -> Iterator[Term]:
    """The numbers that say when a step is corrected with the same factorisation, and when a certificate is tried."""
    epsilon, short = program.precision.epsilon, correction.SHORT_STEP
    tests = "*weigh_certificate *test_infeasibility"
    yield Term("SATURATED", math.log(16 / epsilon) / 2, "from here on, tanh rounds to 1", tests)
    yield Term("TIGHT", math.sqrt(epsilon), "the relative slack below which a certificate is tried", tests)
    if any(name.endswith(direction.CHOLESKY) for name in program.blocks):
        worst, strictness = direction.WORST_CONDITION, stopping.exactness(program.precision)
        yield Term("WORST_CONDITION", worst, "the condition number up to which Cholesky's method is used", NEWTON)
        meaning = "the square of how much tighter an exact wrench is than the tensions' accuracy"
        yield Term("EXACTNESS", strictness, meaning, f"{NEWTON} end_correction")
    if correction.START not in program.blocks:
        return
    yield Term(
        "LONGEST_TANGENT", tangent.LONGEST_TANGENT, "beyond this change of the duals, the input jumped", "follow*"
    )
    yield Term(
        "MOST_CORRECTIONS", correction.MOST_CORRECTIONS, "the most corrections of steps in one call", "begin start"
    )
    yield Term("SHORT_STEP", short, "the largest relative step that is corrected with the same factorisation", NEWTON)
    yield Term("STILL_SHORT", 2 * short, "the largest relative step that is accepted once corrected", "end_correction")
    yield Term("LEAST_MARGIN", epsilon**4, "keeps a relaxed margin from 0, since it is divided by", "correct")
    for order in range(3, max(rac.ORDERS) + 2):
        yield Term(f"ONE_OVER_{order}", 1 / order, "a coefficient of the relaxed barrier's series", "correct")


def _matrices(program: Program) -> Iterator[Term]:
    """The numbers that a matrix inequality brings."""
    if not program.declaration.matrices:
        return
    epsilon, cables = program.precision.epsilon, program.declaration.cables
    steps, turns = step_length.FULL_STEPS_WITH_MATRICES, "*align* *test_infeasibility *step* *direction *solve"
    yield Term(
        "FULL_STEPS", steps, "full steps before a stage starts again on the central path", "*start *start_second"
    )
    yield Term("LARGEST_TURN", matrices.LARGEST_TURN, "the most that a matrix's frame turns in one step", turns)
    yield Term("LEAST_SHARE", matrices.LEAST_SHARE, "the share of its least dual that a turn leaves", "*align*")
    yield Term("LEAST_SWING", 0.1, "a constraint's first slack is at least this share of its swing", "*at_middle*")
    yield Term("LEAST_NORMAL", 4 / program.precision.largest, "keeps a matrix's dual above 0")
    yield Term("LEAST_DIVISOR", spectrum.TINY, "keeps a divisor in Jacobi's rotations above 0")
    yield Term("MOST_SWEEPS", spectrum.MOST_SWEEPS, "the most sweeps of Jacobi's rotations", "*sweep")
    yield Term("EQUAL_EIGENVALUES", epsilon ** (1 / 3), "the relative gap below which a slope replaces a difference")
    yield Term("BLUR", certificate.THINNEST_INTERIOR * epsilon, "the rounding of a matrix", "*test_infeasibility")
    yield Term("FRAME_NOISE", system.ROUNDING * epsilon / 4, "a smaller relative entry of a matrix is 0", NEWTON)
    yield Term("JITTER", stopping.ERROR_SHARE / cables, "the share of a frame's rounding that is allowed for", NEWTON)
    yield Term(
        "COARSEST", stopping.COARSEST / cables, "the widest step tolerance that a frame's rounding allows", NEWTON
    )
    yield Term("PER_PAIR", 1 / LARGEST_MATRIX, "the share of an eigenvalue that one turn may take", NEWTON)


def _calming(program: Program) -> Iterator[Term]:
    if program.declaration.settles:
        yield Term("MID_RANGE_CURVATURE", 8, "the barrier's curvature at mid-range, times the range squared", "begin")
    if program.declaration.singular_band is not None:
        yield Term("BAND_DEPTH", singularity.DEPTH, "the shortfall, in thresholds, of a singular W", "measure_band")
        yield Term("BAND_CORE", singularity.CORE, "the share of the band within which mu is 1", "measure_band")
        yield Term("NEAREST", singularity.NEAREST, "the share of the band that keeps a divisor above 0", "measure_band")
        yield Term("LEAST_PIVOT", singularity.TINY, "keeps a divisor above 0", "measure_band")


def _priorities(program: Program) -> Iterator[Term]:
    meaning = "the band at a limit, as a share of the least range, for a method with no delta"
    yield Term("BAND_OF_RANGE", BAND_OF_RANGE, meaning, "deliver weigh")
    if program.declaration.hold is not None:
        yield Term("NO_REQUEST", priority.NO_REQUEST**2, "the square of a request with no direction", "deliver weigh")
        yield Term("NO_SHARE", priority.NO_SHARE**2, "the same, as a share of hold", "deliver weigh")
        yield Term("FULL_SHARE", priority.NO_ERROR, "the relative wrench error up to which the share is 1", "deliver")
    if program.declaration.asks_inside:
        yield Term("PER_BAND", 1 / (priority.WELL_INSIDE - 1), "1 / the bands over which `inside` rises", "weigh")
        yield Term("LEAST_DIVISOR", priority.TINY, "keeps a divisor above 0", "weigh measure_hold")
        for order, factor in enumerate(priority.STEP, 3):
            yield Term(f"STEP_{order}", abs(factor), "a coefficient of the quintic step", "weigh measure_hold")


def _formulas(program: Program) -> Iterator[Term]:
    """The numbers that a method or a constraint has written into its own formulas, and into their derivatives."""
    declaration = program.declaration
    costs = [each for each in (declaration.objective, declaration.slack_cost) if each is not None]
    for owner, formulas in {"METHOD": costs, "CONSTRAINT": [declaration.factors]}.items():
        variables, formula = ca.vertcat(declaration.tension, declaration.error), ca.vertcat(*formulas)
        slopes = ca.jacobian(formula, variables)
        derived = [ca.SX(formula), slopes, ca.jacobian(ca.sum1(slopes), variables)]
        numbers = constants_of([declaration.function("formulas", derived, declaration.error)]) - {*PLAIN}
        for k, number in enumerate(sorted({abs(each) for each in numbers if abs(each) < ca.inf}), 1):
            yield Term(f"{owner}_{k}", number, f"from the formula of a {owner.lower()}, or its derivatives")
    if declaration.extra_outputs:
        yield Term("HALF_TURN", math.pi, "of a drum, rad", "begin deliver")
        yield Term("WHOLE_TURN", math.tau, "of a drum, rad", "deliver")
        yield Term("SATURATED", SATURATED, "the argument from which tanh rounds to 1", "deliver")
    if relax := program.blocks.get("relax") or program.blocks.get("holder_relax"):
        floor = rac.LEAST_EXCESS
        for order in range(3, max(rac.ORDERS) + 2):
            yield Term(f"ORDER_{order}", order, "the divisor of a term in the relaxed barrier's series", "restart")
        yield Term("LEAST_EXCESS", floor, "keeps a root in the relaxed barrier from 0, where it has no slope", "relax")
        for k, number in enumerate(sorted(constants_of(program.compile(relax)[:1]) - {*PLAIN, floor})):
            yield Term(f"RELAXED_{k + 1}", number, "an exponent or a factor of the relaxed barrier's formula", "relax")
