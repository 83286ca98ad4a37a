"""Whatever the controller is, every way of running it gives the same tensions."""

import pickle
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import xacta
from tests import exported
from tests.reference import DATA
from xacta.io.results import read_tensions

pytestmark = pytest.mark.filterwarnings("ignore::xacta.XactaWarning")

ROBOT_FILE, RATE = DATA / "square.toml", 32  # Hz: its periods have no rounding
ROBOT, MOVE = xacta.load_robot(ROBOT_FILE), xacta.load_trajectory(DATA / "leave.toml", rate=RATE)
CONSTRAINTS = {
    "power-limit": (xacta.PowerLimit, {"max_power": 12.0, "loss": 1e-5}),
    "torque-speed": (xacta.TorqueSpeed, {"stall_torque": 9.0, "no_load_speed": 30.0, "drum_radius": 0.02}),
}
STRUCTURES = [  # each is compiled, so there are few: a method, a constraint, a rate limit or none, settling, a priority
    ("eac", "torque-speed", True, 0.2, None),
    ("eac", "power-limit", False, None, "keep-direction"),
    ("ntnu", "power-limit", False, 0.2, None),
    ("laval", None, True, None, None),
]


def maybe(*values):
    return st.sampled_from([None, *values])


def words(value):
    return ",".join(map(str, np.ravel(value).tolist()))


@settings(max_examples=10)
@given(
    structure=st.sampled_from(STRUCTURES),
    max_rate=st.sampled_from([300.0, [200.0, np.inf, 900.0, 500.0]]),
    max_error=maybe(2.0),
    cap=maybe(2, 6),
    changes=st.fixed_dictionaries(
        {},
        optional={
            "upper": st.sampled_from([400.0, [900.0, 500.0, 700.0, 600.0]]),
            "fallback": st.just(25.0),
            "active": st.just([1, 1, 0, 1]),
            "speed": st.sampled_from([-0.5, [0.1, -0.4, 0.0, 0.2]]),
            "upper_weight": st.just(30.0),
        },
    ),
    fail=maybe({3: 2.0}, {0: 1.0}),
)
@example(STRUCTURES[0], 300.0, 2.0, 6, {"speed": -0.5, "fallback": 25.0, "active": [1, 1, 0, 1]}, {3: 2.0})
@example(STRUCTURES[0], 300.0, None, None, {}, None)
@example(STRUCTURES[1], 300.0, None, None, {"upper": 400.0}, {0: 1.0})
def test_step_run_command_pickle_check_and_c_agree(run, structure, max_rate, max_error, cap, changes, fail):
    method, constraint, is_limited, settling_time, priority = structure
    kind, options = CONSTRAINTS.get(constraint, (None, {}))
    changes = {name: value for name, value in changes.items() if constraint or name not in ("speed", "upper_weight")}
    guards = {"max_rate": max_rate if is_limited else None, "max_error": max_error, "max_iterations": cap}
    guards["settling_time"] = settling_time
    chosen = {"eac": xacta.EAC, "ntnu": xacta.NTNU, "laval": xacta.Laval}[method]()
    distributor = xacta.Distributor(
        ROBOT,
        chosen,
        [kind(**options)] if kind else [],
        period=1 / RATE,
        priority=priority and xacta.KeepDirection(),
        **guards,
    )
    distributor.set(**changes)
    flags = ["--method", method, *["--constraint", constraint] * bool(kind), *["--priority", priority] * bool(priority)]
    flags += [f"--set={name}={words(value)}" for name, value in (options | changes).items()]
    flags += [f"--{name.replace('_', '-')}={words(value)}" for name, value in guards.items() if value is not None]
    path, folder = ROBOT.along(MOVE), Path(mkdtemp(dir="."))
    working = np.array([[t < (fail or {}).get(cable, np.inf) for cable in range(4)] for t in MOVE.t])

    expected, copy = distributor.run(MOVE, fail), pickle.loads(pickle.dumps(distributor))
    copied = copy.run(MOVE, fail)
    steps = []
    for k, active in enumerate(working * distributor.parameters["active"]):
        copy.set(active=active)
        steps.append(copy.step(path.q[k], path.qd[k], path.qdd[k]))
    report = xacta.check(distributor, MOVE, fail=fail, backends=["newton"])
    lost = [f"--fail={cable + 1}@{t}" for cable, t in (fail or {}).items()]
    code, printed = run(
        "solve", ROBOT_FILE, DATA / "leave.toml", "--rate", RATE, *flags, *lost, "--out", folder / "t.csv"
    )
    assert code == (not expected.ok.all()), printed
    table = read_tensions(folder / "t.csv", ROBOT.cable_names)
    for name, (tension, status) in {
        "pickle": (copied.tension, copied.status),
        "step": ([each.tension for each in steps], [each.status for each in steps]),
        "check": (report.tensions["newton"], report.statuses["newton"]),
        "command": (table.tension, [xacta.Status[word] for word in table.statuses]),
    }.items():
        np.testing.assert_array_equal(tension, expected.tension, name)
        np.testing.assert_array_equal(status, expected.status, name)

    distributor.step(path.q[50], path.qd[50], path.qdd[50])  # an export does not depend on the steps before it
    distributor.export(folder / "python")
    assert run("export", ROBOT_FILE, *flags, "--period", 1 / RATE, "--out", folder / "command")[0] == 0
    for file in (folder / "python").iterdir():
        assert file.read_text() == (folder / "command" / file.name).read_text(), file.name
    tension, status = exported.follow(folder / "command", path, working)
    np.testing.assert_array_equal(status, expected.status)
    np.testing.assert_allclose(tension, expected.tension, rtol=0, atol=1e-6 * 2000)
