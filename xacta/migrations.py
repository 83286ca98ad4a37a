"""The names under which pickles of version 0.1 look for what has moved since."""

import sys
from types import ModuleType
from typing import Any

from xacta.engine import series
from xacta.engine.engine import conflicts
from xacta.engine.specification import Specification
from xacta.runs.run import conflicts_along


def conflicts_of_a_run(setup: Specification, samples: Any, sample: int) -> tuple[str, ...]:
    return conflicts_along(setup.replace(robot=samples.robot, held=samples.held), samples, sample)


MOVED: dict[str, dict[str, Any]] = {
    "xacta.solver": {"_conflicts": conflicts},
    "xacta.runs.run": {"_conflicts": conflicts_of_a_run},
    "xacta.runs.setup": {"Setup": Specification},
    "xacta.runs.series": {"MotionSeries": series.MotionSeries},
}


def answer_to_old_names() -> None:
    for module, names in MOVED.items():
        vars(sys.modules.setdefault(module, ModuleType(module))).update(names)
