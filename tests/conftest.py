import fnmatch
import gc
import importlib.util
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

import xacta
from tests import builds
from xacta.cli import main
from xacta.codegen import toolchains

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

gc.set_threshold(50_000, 20, 100)  # printing a solver makes many small objects, and few of them form cycles
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores Ctrl-C, which we test


def pytest_addoption(parser):
    parser.addoption("--optimised", action="store_true", help="compile every solver with the flags that users get")


@pytest.hookimpl(wrapper=True)
def pytest_pycollect_makeitem():
    """The mark `slow_except` makes every case of a test `slow`, but those whose ids match one of its patterns."""
    made = yield
    cases = made if isinstance(made, list) else []
    if cases and (mark := cases[0].get_closest_marker("slow_except")):
        ids = [case.callspec.id for case in cases]
        quick = [fnmatch.filter(ids, pattern) for pattern in mark.args]
        assert all(quick), f"{cases[0].originalname} has no case for one of {mark.args}"
        for case in cases:
            if not any(case.callspec.id in matches for matches in quick):
                case.add_marker(pytest.mark.slow)
    return made


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Before any fixture, since those build solvers too."""
    builds.optimise(item.config.getoption("optimised") or item.get_closest_marker("optimised") is not None)


@pytest.fixture(scope="session", autouse=True)
def solver_cache(tmp_path_factory):
    """One cache of compiled solvers for the whole run, apart from the user's."""
    root = tmp_path_factory.getbasetemp()
    shared = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    os.environ.setdefault("XACTA_CACHE", str(shared / "solvers"))


@pytest.fixture(scope="session")
def ntnu():
    return xacta.load_robot("ntnu")


@pytest.fixture(scope="session")
def circle(ntnu):
    """The paper's robot on the circle that leaves the workspace."""
    return ntnu.along(xacta.load_trajectory("circle-outside"))


@pytest.fixture
def zig():
    if not os.environ.get("XACTA_REQUIRE_TOOLS") and not importlib.util.find_spec("ziglang"):
        pytest.skip("needs ziglang")
    return toolchains.zig_program()


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder. Returns its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, "".join(capsys.readouterr())

    return run
