"""The names under which pickles of version 0.1 look for what has moved since."""

import sys
from types import ModuleType
from typing import Any

from xacta.engine import series
from xacta.engine.diagnosis import Diagnosis, diagnose, diagnose_along
from xacta.engine.specification import Specification


def diagnose_in_a_run(setup: Specification, samples: Any, sample: int) -> Diagnosis:
    return diagnose_along(setup.replace(robot=samples.robot, held=samples.held), samples, sample)


MOVED: dict[str, dict[str, Any]] = {
    "xacta.solver": {"_conflicts": diagnose},
    "xacta.runs.run": {"_conflicts": diagnose_in_a_run},
    "xacta.runs.setup": {"Setup": Specification},
    "xacta.runs.series": {"MotionSeries": series.MotionSeries},
}


def answer_to_old_names() -> None:
    for module, names in MOVED.items():
        vars(sys.modules.setdefault(module, ModuleType(module))).update(names)
