"""A user's solver with a planted fault: the report names that fault, and no other."""

import json
import runpy
from collections import deque
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xacta
from xacta.crosscheck.poses import RAYS, STOPS
from xacta.engine.margin import limit_margin
from xacta.errors import FileError, InputError
from xacta.studies.check import replay

ROBOT, CIRCLE = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-outside", rate=50)
PROBLEM, PATH = ROBOT.problem(), ROBOT.along(CIRCLE)
FEASIBLE = limit_margin(PATH.W, PATH.w, PROBLEM.lower, PROBLEM.upper) > 0
LEAN = PATH.W[:, 0, 0].mean()
QUICK = {"backends": ["newton"], "every": 30}
METHODS = pytest.mark.parametrize("method", [xacta.EAC(), "any"], ids=["eac", "any"])


def wrapped(method=None, problem=PROBLEM, **options):
    """One of our solvers as a user's function. The analytic centre stands for a method that is not known."""
    solver = xacta.Solver(problem, xacta.AC() if method == "any" else method, **options)
    return lambda W, w: result.tension if (result := solver.solve(W, w)) else None


def after(change):
    return lambda solve: lambda W, w: None if (tension := solve(W, w)) is None else change(tension)


def delayed(samples):
    def plant(solve):
        queue = deque(maxlen=samples + 1)
        return lambda W, w: queue.append(solve(W, w)) or queue[0]

    return plant


def at(samples, fault):
    def plant(solve):
        calls = count()
        return lambda W, w: fault(solve(W, w)) if next(calls) in samples else solve(W, w)

    return plant


def table_of(function):
    return np.array(
        [
            np.full(8, np.nan) if (row := function(*sample)) is None else row
            for sample in zip(PATH.W, PATH.w, strict=True)
        ]
    )


def with_methods(names, *also_for_eac):
    return [*(("any", name) for name in names), *((xacta.EAC(), name) for name in also_for_eac)]


def kinds(report):
    return {fault.kind: fault.samples.tolist() for fault in report.faults}


MISTAKES = {
    "swap": (after(lambda t: t[[0, 4, 2, 3, 1, 5, 6, 7]]), "swap", "cables 2 and 5 are swapped"),
    "two swaps": (after(lambda t: t[[7, 4, 2, 3, 1, 5, 6, 0]]), "swap", "cables 1 and 8, and cables 2 and 5 are"),
    "shifted": (after(lambda t: np.roll(t, 1)), "swap", "belong to the cables 8, 1, 2, 3, 4, 5, 6 and 7"),
    "delay 1": (delayed(1), "delay", "delayed by 1 sample (0.02 s)"),
    "delay 7": (delayed(7), "delay", "delayed by 7 samples (0.14 s)"),
    "negated": (after(np.negative), "sign", "the tensions have the wrong sign"),
    "-w": (lambda solve: lambda W, w: solve(W, -w), "sign", "w or W has the wrong sign"),
    "-W": (lambda solve: lambda W, w: solve(-W, w), "sign", "w or W has the wrong sign"),
    "gravity": (lambda solve: lambda W, w: solve(W, w * [1, 1, -1, 1, 1, 1]), "sign", "component 3 of w"),
    "kN": (after(lambda t: t / 1000), "unit", "they are in kN"),
    "kgf": (after(lambda t: t / 9.81), "unit", "they are in kgf"),
    "lbf": (after(lambda t: t * 0.224809), "unit", "they are in lbf"),
    "grams": (lambda solve: lambda W, w: solve(W, 1000 * w), "unit", "sees it 1000 times as large"),
    "W.T": (lambda solve: lambda W, w: solve(W.T, w), "transpose", "wants it 8 × 6"),
    "read by columns": (lambda solve: lambda W, w: solve(W.reshape(8, 6).T, w), "transpose", "read column by"),
    "stored by columns": (lambda solve: lambda W, w: solve(W.T.reshape(6, 8), w), "transpose", "read row by row"),
}
OTHER_FAULTS = {
    "offset": after(lambda t: t + 0.5),
    "gain": after(lambda t: t * 1.05),
    "one cable": after(lambda t: t + np.eye(8)[3]),
    "noise": after(lambda t: t + np.random.default_rng(int(t[0] * 1e6)).normal(0, 0.05, 8)),
    "rounded": after(lambda t: t.round(1)),
    "clipped": after(lambda t: t.clip(0, 30)),
    "zeros": after(np.zeros_like),
    "lower limits": lambda solve: lambda W, w: PROBLEM.lower,
    "stuck": lambda solve: lambda W, w: solve(PATH.W[30], PATH.w[30]),
    "gives up": lambda solve: lambda W, w: None,
    "broken": lambda solve: lambda W, w: 1 / 0,
    "a glitch": at(range(20, 45), lambda t: t * np.nan),
    "heavier": lambda solve: lambda W, w: solve(W, 1.3 * w),
}


@pytest.mark.parametrize(("method", "name"), with_methods(MISTAKES, "swap", "delay 7", "-w", "kN", "W.T"), ids=str)
def test_a_planted_mistake_is_named(method, name):
    plant, kind, text = MISTAKES[name]
    report = xacta.check(ROBOT, method, CIRCLE, solver=plant(wrapped(method)), **QUICK)
    assert report.verdict.name == "FAILED"
    assert report.diagnosis.kind == kind
    assert text in str(report).splitlines()[1]


@pytest.mark.parametrize("name", ["swap", "delay 1", "-w", "kN", "read by columns"])
def test_it_is_named_from_a_table_too(name):
    plant, _, text = MISTAKES[name]
    report = xacta.check(ROBOT, xacta.EAC(), CIRCLE, tensions=table_of(plant(wrapped())), **QUICK)
    assert text in report.diagnosis.text


def test_a_mistake_that_lasts_a_while_is_named_but_a_slow_update_is_no_delay():
    plant = at([*range(20, 26), *range(45, 50)], lambda t: t[[1, 0, 2, 3, 4, 5, 6, 7]])
    report = xacta.check(ROBOT, "any", CIRCLE, solver=plant(wrapped("any")), backends=["newton"])
    assert report.diagnosis[1:] == ("cables 1 and 2 are swapped", 11, 11)
    held = np.repeat(table_of(wrapped("any"))[::2], 2, axis=0)[:-1]
    report = xacta.check(ROBOT, "any", CIRCLE, tensions=held, backends=["newton"])
    assert (report.verdict.name, report.diagnosis) == ("FAILED", None)


@pytest.mark.parametrize("fault", [lambda t: None, lambda t: t + 3])
def test_a_glitch_in_a_slow_move_is_no_delay(fault):
    W, w = np.repeat(PATH.W[30:31], 200, axis=0), PATH.w[30] * np.linspace(1, 1.001, 200)[:, None]
    report = xacta.check(PROBLEM, "any", W, w, solver=at(range(20, 40), fault)(wrapped("any")), backends=["newton"])
    assert (report.verdict.name, report.diagnosis) == ("FAILED", None)


def test_an_exception_between_the_checked_samples_fails():
    report = xacta.check(ROBOT, "any", CIRCLE, solver=at([31], lambda t: 1 / 0)(wrapped("any")), **QUICK)
    assert report.verdict.name == "FAILED"
    assert "worst at 0.62 s: solver raised ZeroDivisionError" in str(report)


@settings(max_examples=3)
@given(st.permutations(range(8)).filter(lambda order: order != sorted(order)))
def test_any_order_of_the_cables_is_found(order):
    report = xacta.check(ROBOT, "any", CIRCLE, tensions=table_of(wrapped("any"))[:, order], **QUICK)
    assert (report.diagnosis.kind, report.diagnosis.explained) == ("swap", report.diagnosis.tried)


@pytest.mark.parametrize(("method", "name"), with_methods(OTHER_FAULTS, "gain", "lower limits", "stuck"), ids=str)
def test_a_fault_of_another_kind_gets_no_diagnosis(method, name):
    report = xacta.check(ROBOT, method, CIRCLE, solver=OTHER_FAULTS[name](wrapped(method)), **QUICK)
    assert report.verdict.name == "FAILED"
    assert report.diagnosis is None
    assert "likely cause" not in str(report)


@pytest.mark.parametrize("other", [xacta.AC(), xacta.EAC(gamma=5)], ids=repr)
def test_another_method_is_wrong_but_gets_no_diagnosis(other):
    report = xacta.check(ROBOT, xacta.EAC(), CIRCLE, solver=wrapped(other), **QUICK | {"every": 10})
    assert (report.verdict.name, report.diagnosis) == ("FAILED", None)


@METHODS
def test_a_correct_solver_passes_and_sees_each_sample_once(method):
    seen, solve, shared = [], wrapped(method), np.zeros(8)

    def rude(W, w):
        seen.append(w.copy())
        tension, W[:], w[:] = solve(W, w), 0, 0
        shared[:] = 0 if tension is None else tension
        return None if tension is None else shared[:, None]

    report = xacta.check(ROBOT, method, CIRCLE, solver=rude, every=7)
    assert (report.passed, report.faults, report.diagnosis) == (True, [], None), report
    assert np.array_equal(seen, PATH.w)
    assert np.array_equal(report.t, CIRCLE.t[::7])


@pytest.mark.parametrize(
    ("method", "fault", "kind", "text"),
    [
        (xacta.EAC(), lambda t: t[99], "exception", "raised IndexError (test_debugger.py, line"),
        ("any", lambda t: exit(3), "exception", "raised SystemExit"),
        (xacta.EAC(), lambda t: t * np.nan, "not finite", "has nan on cable 1"),
        ("any", lambda t: np.append(t[:7], np.inf), "not finite", "has inf on cable 8"),
        ("any", lambda t: t[:6], "wrong shape", "shape (6,), and not 8 tensions"),
        ("any", lambda t: (t, "ok"), "wrong shape", "and not 8 tensions"),
        (xacta.EAC(), lambda t: None, "no answer", "solver ended with INFEASIBLE"),
    ],
)
def test_a_sample_that_breaks_the_function_fails_alone_and_replays(method, fault, kind, text, tmp_path):
    W, w = PATH.W[30:34], PATH.w[30:34]
    report = xacta.check(PROBLEM, method, W, w, solver=at([2], fault)(wrapped(method)), backends=["newton"])
    assert (kinds(report), report.diagnosis) == ({kind: [2]}, None)
    assert text in report.reasons[2]
    report.save_worst(tmp_path / "worst.json")
    assert replay(tmp_path / "worst.json").reasons == [report.reasons[2]]
    assert replay(tmp_path / "worst.json", wrapped(method)).passed


def test_the_report_leads_with_the_kind_the_cables_and_the_times():
    plant = at([*range(20, 26), 40, 41], lambda t: t + 0.1 * np.isin(range(8), [2, 6]))
    report = xacta.check(ROBOT, xacta.EAC(), CIRCLE, solver=plant(wrapped()), backends=["newton"])
    assert str(report).splitlines()[:2] == [
        "FAILED: 63 passed, 8 failed (tolerance 0.00035 N)",
        "  wrong tensions: 8 samples, on cables 3 and 7, at 0.4 to 0.5 s and 0.8 to 0.82 s",
    ]
    tensions, _, faults = report.plot().axes
    assert np.array_equal(tensions.lines[2].get_ydata(), report.tensions["solver"][:, 2])
    assert [label.get_text() for label in faults.get_yticklabels()] == ["wrong tensions"]
    starts = [path.vertices[:, 0].min() for path in faults.collections[0].get_paths()]
    assert starts == pytest.approx([0.39, 0.79])


def test_any_finds_each_feasible_wrench_that_is_missed():
    def clipped(W, w):
        return (22.5 + np.linalg.pinv(W) @ (w - W @ np.full(8, 22.5))).clip(5, 40)

    misses = np.abs(np.einsum("knm,km->kn", PATH.W, table_of(clipped)) - PATH.w).max(axis=1) > 1e-9
    report = xacta.check(ROBOT, "any", CIRCLE, solver=clipped)
    assert 0 < (misses & FEASIBLE).sum() < misses.sum()
    assert (kinds(report), report.diagnosis) == ({"missed wrench": np.flatnonzero(misses & FEASIBLE).tolist()}, None)


def test_any_does_not_excuse_a_miss_on_one_back_ends_word():
    report = xacta.check(PROBLEM, "any", PATH.W[30], PATH.w[30], solver=lambda W, w: None, max_iterations=1)
    assert kinds(report) == {"no answer": [0]}
    report = xacta.check(ROBOT, "any", CIRCLE, solver=lambda W, w: None, max_iterations=1, backends=["ipopt"], every=99)
    assert report.verdict.name == "INCONCLUSIVE"


def test_any_finds_broken_limits_and_constraints():
    report = xacta.check(ROBOT, "any", CIRCLE, solver=lambda W, w: np.linalg.pinv(W) @ w, **QUICK)
    assert (list(kinds(report)), report.diagnosis) == (["outside the limits"], None)
    speed = np.isin(range(8), [0, 1]).astype(float)
    table, samples = table_of(wrapped("any"))[25:45:2], (PATH.W[25:45:2], PATH.w[25:45:2])
    most = np.median(table @ speed)

    class Pair(xacta.Constraint):
        def margin(self, tension, W):
            return most - tension[0] - tension[1]

    report = xacta.check(PROBLEM.replace(constraints=[Pair()]), "any", *samples, tensions=table, backends=["ipopt"])
    assert kinds(report) == {"broken constraint": np.flatnonzero(table @ speed > most + 7e-4).tolist()}
    assert report.faults[0].cables == (0, 1)


@pytest.mark.parametrize(("rate", "every"), [(200, 1), (4000, 1000)])
def test_any_finds_a_jump_that_keeps_the_wrench(rate, every):
    path = ROBOT.along(xacta.load_trajectory("circle-inside", rate=rate))
    t, W, w = (each[(path.t > 0.6) & (path.t < 0.8)] for each in (path.t, path.W, path.w))
    table = xacta.Solver(PROBLEM, xacta.AC()).solve_many(W, w).tension.copy()
    options = {"t": t, "tensions": table, "every": every, "backends": ["newton"]}
    assert xacta.check(PROBLEM, "any", W, w, **options).passed
    inner = np.ones(8) - np.linalg.pinv(W) @ W @ np.ones(8)
    table += 5 * inner * (t >= 0.7 - 1e-9)[:, None]
    report = xacta.check(PROBLEM, "any", W, w, **options)
    assert (list(kinds(report)), report.diagnosis) == (["jump"], None)
    assert " at 0.7" in str(report)


def test_any_excuses_a_jump_that_the_wrench_forces():
    W, w = np.tile([[[1.0, -1.0]]], (20, 1, 1)), np.repeat([[0.0], [20.0]], 10, axis=0)
    problem, options = xacta.Problem(1, 5, 40, cables=2), {"t": np.arange(20) / 1000, "backends": ["ipopt"]}
    assert xacta.check(problem, "any", W, w, solver=lambda W, w: 20 + W[0] * w / 2, **options).passed


@METHODS
def test_a_function_is_held_to_the_rate_limit_from_its_own_last_output(method):
    options = {"max_rate": 20, "backends": ["newton"], "every": 5}
    report = xacta.check(ROBOT, method, CIRCLE, solver=wrapped(max_step=0.4), **options, max_error=100)
    assert report.passed, report
    report = xacta.check(ROBOT, method, CIRCLE, solver=wrapped(), **options, max_error=100)
    too_fast = np.abs(np.diff(table_of(wrapped()), axis=0, prepend=np.nan)).max(axis=1) > 0.401
    assert kinds(report)["over the rate limit"] == np.flatnonzero(too_fast[::5]).tolist()
    assert report.diagnosis is None
    plant, _, text = MISTAKES["swap" if method == "any" else "delay 7"]
    report = xacta.check(ROBOT, method, CIRCLE, solver=plant(wrapped(max_step=2)), **QUICK, max_rate=100)
    assert text in report.diagnosis.text


def test_any_asks_for_the_wrench_only_within_the_rate_limits_reach():
    W, w = np.tile([[[1.0, -1.0]]], (4, 1, 1)), [[0.0], [5.0], [5.0], [5.0]]
    problem, options = xacta.Problem(1, 5, 40, cables=2), {"max_step": 1, "backends": ["ipopt"]}
    ramp = [[20, 20], [21, 19], [22, 18], [22.5, 17.5]]
    assert xacta.check(problem, "any", W, w, tensions=ramp, **options).passed
    report = xacta.check(problem, "any", W, w, tensions=[*ramp[:3], ramp[2]], **options)
    assert kinds(report) == {"missed wrench": [3]}
    report = xacta.check(problem, "any", W, w, tensions=[ramp[0], [np.nan] * 2, *ramp[2:]], **options)
    assert kinds(report) == {"over the rate limit": [2]}


@METHODS
def test_a_function_must_decline_above_max_error(method):
    options = {"max_error": 0.02, "backends": ["newton"]}
    assert xacta.check(ROBOT, method, CIRCLE, solver=wrapped(method, max_error=0.02), **options).passed
    errors = xacta.Solver(PROBLEM).solve_many(PATH.W, PATH.w).error_norm
    failed = kinds(xacta.check(ROBOT, method, CIRCLE, solver=wrapped(), **options))
    assert set(np.flatnonzero(errors > 0.025)) <= set(failed["above max_error"]) <= set(np.flatnonzero(errors > 0.02))
    assert len(failed) == 1


def test_an_infinite_max_error_excuses_no_miss():
    report = xacta.check(ROBOT, "any", CIRCLE, solver=OTHER_FAULTS["stuck"](wrapped()), max_error=np.inf, **QUICK)
    assert "missed wrench" in kinds(report)


@METHODS
def test_a_lost_cable_is_a_column_of_zeros(method):
    report = xacta.check(ROBOT, method, CIRCLE, solver=wrapped(method), fail={2: 0.5}, **QUICK)
    assert report.passed, report


@pytest.fixture(scope="module")
def everywhere():
    return xacta.check(ROBOT, "any", solver=wrapped("any"), backends=["newton"])


def test_the_workspace_is_sampled_on_both_sides_of_its_edge(everywhere):
    assert everywhere.passed, everywhere
    margin = limit_margin(everywhere.case.W, everywhere.case.w, PROBLEM.lower, PROBLEM.upper)
    assert min(((margin > 0) & (margin < 0.01)).sum(), ((margin < 0) & (margin > -0.01)).sum()) >= RAYS
    assert (np.abs(margin) < 1).mean() > 0.5
    assert margin.max() > 5 > -5 > margin.min()
    assert (np.ptp(everywhere.poses, axis=0) > 0.1).all()
    again = xacta.check(xacta.Distributor(ROBOT), every=49)
    assert again.passed, again
    assert again.t is None
    assert np.array_equal(again.poses, everywhere.poses[::49])


def test_a_jump_at_the_edge_is_named_with_its_pose(everywhere):
    solve = wrapped("any")
    report = xacta.check(
        ROBOT, "any", solver=lambda W, w: np.full(8, 22.5) if (t := solve(W, w)) is None else t, backends=["newton"]
    )
    assert kinds(report) == {"jump": np.flatnonzero(np.tile(STOPS == 1.00001, RAYS)).tolist()}
    assert f"worst at the pose x={everywhere.poses[report.worst, 0]:.6g}, y=" in str(report)
    assert len(report.plot().axes[0].collections[1].get_offsets()) == RAYS


def test_a_jump_inside_the_workspace_is_found_between_two_poses():
    centre, heavy = wrapped("any"), wrapped(xacta.AC(lower_weight=30))
    report = xacta.check(
        ROBOT, "any", solver=lambda W, w: (centre if W[0, 0] > LEAN else heavy)(W, w), backends=["newton"]
    )
    side = report.case.W[:, 0, 0] > LEAN
    assert list(kinds(report)) == ["jump"]
    assert all(side[k] != side[k - 1] for k in kinds(report)["jump"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": 3}, "solver must be a function"),
        ({"solver": print, "tensions": []}, "not both"),
        ({"method": "any"}, "give a solver or tensions"),
        ({"method": "eac"}, "must be an instance"),
        ({"max_rate": 5}, "a rate limit needs a trajectory"),
        ({"fail": {1: 0.5}}, "must fail at the time 0"),
        ({"trajectory": CIRCLE, "max_step": [1, 2]}, "max_step must be one number"),
        ({"trajectory": CIRCLE, "method": "any", "solver": print, "max_step": -1}, "max_step must be above 0"),
    ],
)
def test_mistakes_in_the_call_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        xacta.check(ROBOT, **arguments)


@pytest.mark.parametrize(
    "change",
    [{"source": "newton"}, {"status": []}, {"fault": {"kind": "odd"}}, {"cable_names": 3}, {"tensions": "t.csv"}],
)
def test_a_damaged_record_is_named(everywhere, tmp_path, change):
    everywhere.save_worst(path := tmp_path / "bad.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(FileError, match=f"bad.json: .*{next(iter(change))}"):
        replay(path)


def test_the_example_in_c(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/c_solver.py"), run_name="__main__")
    right, _, early = capsys.readouterr().out.partition("FAILED")
    assert right.startswith("PASSED: 1401 passed")
    assert "solver has no answer, though the wrench is feasible" in early
    assert "likely cause" not in early
