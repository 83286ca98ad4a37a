"""What an export with winches needs for its forward kinematics: names for its numbers, and cases for the self-test."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xacta.arrays import Array
from xacta.codegen.naming import Glossary, Term
from xacta.engine.locator import Locator
from xacta.engine.specification import Specification
from xacta.export.steps import Step, rounded
from xacta.mechanics import forward_kinematics as kinematics
from xacta.mechanics.location import Fit


def locator_glossary(locator: kinematics.ForwardKinematics, solvers: Glossary) -> Glossary:
    """It adds to the terms that the solver's has used."""
    prefix = solvers.prefix
    fits = {float(each): f"(({prefix}_real){prefix.upper()}_FIT_{each.name})" for each in Fit}
    starts = {}
    for name, meaning in (("LAST_POSE", "the last pose that was found"), ("GUESS", "a guess")):
        solvers.used[f"LOCATE_{name}"] = Term(f"LOCATE_{name}", getattr(kinematics, name), f"in start: {meaning}")
        starts[float(getattr(kinematics, name))] = f"{prefix.upper()}_LOCATE_{name}"
    codes = {locator.span(locator.result.status).start: fits, locator.span(locator.work.start).start: starts}
    own = (Term(f"LOCATE_{each.name}", each.value, each.meaning, each.blocks) for each in _terms(locator))
    shared = (each for each in solvers.terms if each.name in ("LARGEST", "SHRINK"))
    return Glossary(prefix, [*own, *shared], codes, solvers.used)


def _terms(locator: kinematics.ForwardKinematics) -> Iterator[Term]:
    for name, (value, blocks, meaning) in kinematics.CONSTANTS.items():
        yield Term(name, value, meaning, blocks)
        yield Term(f"{name}_SQUARED", value**2, f"the square of: {meaning}", blocks)
    for name, value in (("QUARTER", np.pi / 2), ("HALF", np.pi), ("WHOLE", 2 * np.pi)):
        yield Term(f"{name}_TURN", value, f"a {name.lower()} turn, rad")
    for k, stride in enumerate(kinematics.STRIDES):
        yield Term(f"STRIDE_{k}", stride, "spreads the starts of a search along one coordinate", "next_start")
    yield Term("TOLERANCE", locator.tolerance, "of the frame: the error that may be left in the lengths", "advance")
    yield Term("FLOOR", locator.floor, "of the frame: residuals below it count as equal", "rank")
    yield Term("LAST_ATTEMPT", kinematics.LAST, "the attempt that polishes the search's best pose", "arrive")
    yield Term("WEIGHINGS", locator.weighings, "the most iterations of the test of what is held", "weigh_on")
    yield Term("DOF", locator.dof, "the degrees of freedom", "begin finish")
    yield Term("CABLES", locator.cables, "the number of cables", "rank next_start")


@dataclass(frozen=True)
class Located:
    """What `locate` must make of a step's commands from a `guess`. If `is_unique`, a search must find the same."""

    guess: Array
    fit: Fit
    pose: Array
    velocity: Array
    is_unique: bool


def located(specification: Specification, step: Step, pose: Array) -> Located:
    assert specification.robot is not None
    given = {name: (name, step.commands[f"result.{name}"]) for name in ("motor_angle", "motor_speed")}
    given["tension"] = "tension", step.tension
    (locator := Locator(specification.robot)).adopt(specification.values)
    guess = rounded(pose + 1e-3 * kinematics.frame_size(specification.robot) * (np.arange(len(pose)) == 0), 6)
    searched, found = locator.locate(given, None), locator.locate(given | {"last": ("guess", guess)}, None)
    is_unique = bool(searched.ok and np.allclose(searched.pose, found.pose))
    answers = (rounded(np.nan_to_num(each), 9) for each in (found.pose, found.velocity))
    return Located(guess, found.status, next(answers), next(answers), is_unique)
