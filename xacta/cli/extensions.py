"""Methods, constraints, priorities and solvers from Python files that the user names with --load and --solver."""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from xacta import constraints, methods, priorities
from xacta.errors import FileError, InputError, unknown
from xacta.method import Method
from xacta.priority import Priority
from xacta.problem import Constraint


@dataclass
class Catalogue:
    """The classes that a command can name, and the constraints that the loaded files ask for."""

    methods: dict[str, type[Method]] = field(
        default_factory=lambda: {each.command_name(): each for each in methods.BUNDLED}
    )
    constraints: dict[str, type[Constraint]] = field(
        default_factory=lambda: {each.command_name(): each for each in constraints.BUNDLED}
    )
    priorities: dict[str, type[Priority]] = field(
        default_factory=lambda: {each.command_name(): each for each in priorities.BUNDLED}
    )
    applied: list[Constraint | type[Constraint]] = field(default_factory=list)

    @classmethod
    def of(cls, files: Sequence[Path] | None) -> "Catalogue":
        catalogue = cls()
        for path in files or ():
            catalogue._add(path, _run(path, "--load"))
        return catalogue

    def method(self, name: str) -> type[Method]:
        return self.methods[_match("method", name, list(self.methods))]

    def constraint(self, name: str) -> type[Constraint]:
        return self.constraints[_match("constraint", name, list(self.constraints))]

    def priority(self, name: str) -> type[Priority]:
        return self.priorities[_match("priority", name, list(self.priorities))]

    def _add(self, path: Path, module: ModuleType) -> None:
        """What applies: the list `constraints`; else each constraint that the file makes; else each class in it."""
        own = [item for item in vars(module).values() if isinstance(item, type) and item.__module__ == module.__name__]
        own_methods = [item for item in own if issubclass(item, Method)]
        own_constraints = [item for item in own if issubclass(item, Constraint)]
        own_priorities = [item for item in own if issubclass(item, Priority)]
        lists = (item if isinstance(item, list | tuple) else [item] for item in vars(module).values())
        made = {id(item): item for items in lists for item in items if isinstance(item, Constraint)}
        listed = getattr(module, "constraints", list(made.values()) or own_constraints)
        if listed is not own_constraints and not (
            isinstance(listed, list | tuple) and all(isinstance(item, Constraint) for item in listed)
        ):
            raise FileError(f"{path}: `constraints` must be a list of constraints, such as [MyLimit()], got {listed!r}")
        if not (own_methods or own_constraints or own_priorities or listed):
            raise FileError(f"{path} has no constraint, and no subclass of xacta.Constraint, BarrierMethod or Priority")
        self.methods |= {item.command_name(): item for item in own_methods}
        self.constraints |= {item.command_name(): item for item in own_constraints}
        self.priorities |= {item.command_name(): item for item in own_priorities}
        self.applied += listed


def solver_file(text: str) -> Path:
    file, _, name = text.rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(f"--solver takes FILE.py:FUNCTION, such as mine.py:solve; got {text!r}")
    return Path(file)


def load_solver(text: str) -> Callable[..., Any]:
    """The function that FILE.py:FUNCTION names."""
    path, name = solver_file(text), text.rpartition(":")[2]
    names = vars(_run(path, "--solver"))
    if name not in names:
        known = [each for each, item in names.items() if inspect.isroutine(item) and not each.startswith("_")]
        raise FileError(f"--solver {path}: {unknown('function', name, known)}")
    if not callable(function := names[name]):
        raise FileError(f"--solver {path}: {name} must be a function of (W, w), got {type(function).__name__}")
    return function  # type: ignore[no-any-return]


def _match(kind: str, name: str, known: list[str]) -> str:
    """`closed-form`, `closed_form` and `ClosedForm` all name the same thing."""
    plain = name.lower().replace("-", "").replace("_", "")
    for candidate in known:
        if candidate.replace("-", "") == plain:
            return candidate
    raise InputError(unknown(kind, name, known))


def _run(path: Path, flag: str) -> ModuleType:
    name = f"xacta_loaded_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise FileError(f"{flag} {path}: {'not a Python file (.py)' if path.exists() else 'no such file'}")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # so that it can import its neighbours, as when it is run
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise FileError(f"{path}{f', line {line}' if line else ''}: {type(error).__name__}: {error}") from None
    return module
