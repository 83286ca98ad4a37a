"""The cross-check passes what is right, and catches each planted fault."""

import json
import multiprocessing
import os
import sys
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from tests.reference import cases
from xacta import Status
from xacta.crosscheck import comparison, workers
from xacta.crosscheck.residuals import Residuals
from xacta.crosscheck.verdict import Verdict
from xacta.errors import FileError, InputError, UnsupportedError
from xacta.studies.check import replay
from xacta.symbolic.declaration import Declaration

ROBOT = xacta.load_robot("ntnu")
PROBLEM, PATH = ROBOT.problem(), ROBOT.along(xacta.load_trajectory("circle-outside"))
W, w = PATH.W[:700:140], PATH.w[:700:140]  # sample 1 is outside the workspace
SOLVED = cases("solved", "EAC", "RAC", "NTNU") + cases("solved", "EAC", constrained=True)
BASES = {
    "structures": [[0, 1], [2, 3], [4, 7], [5, 6]],
    "mass": 4.0,
    "friction": 0.5,
    "gravity": [0, 0, 9.81],
}
OPTIMISERS = ["EAC", "RAC", "AC", "NTNU", "Laval", "MinNorm1", "MinNorm2", "MinNormInf"]


def constrained(constraint):
    return xacta.Problem(6, PROBLEM.lower, PROBLEM.upper, [constraint])


@pytest.mark.slow_except("EAC", "Laval", "MinNorm2")
@pytest.mark.parametrize("method", OPTIMISERS)
def test_every_optimisation_method_passes_on_the_bundled_trajectories(method):
    for name, every in [("circle-inside", 200), ("circle-outside", 70), ("base", 400)]:
        path = ROBOT.along(xacta.load_trajectory(name))
        report = xacta.check(PROBLEM, getattr(xacta, method)(), path.W[::every], path.w[::every])
        assert report.passed, report
        assert len(report.disagreements) == 3


def test_eac_passes_on_mobile_bases():
    problem = xacta.load_robot("ntnu-mobile").problem()
    report = xacta.check(problem, xacta.EAC(), PATH.W[1::101], PATH.w[1::101])
    assert report.passed, report
    assert "clarabel" in report.tensions


def test_agreement_that_there_is_no_solution_is_agreement():
    report = xacta.check(PROBLEM, xacta.AC(), W, w)
    assert report.passed
    assert [statuses[1] for statuses in report.statuses.values()] == [Status.INFEASIBLE] * 3


def test_a_wrong_sign_in_a_bundled_declaration_is_caught(monkeypatch):
    right = xacta.NTNU.objective
    monkeypatch.setattr(xacta.NTNU, "objective", lambda self, tension, *limits: right(self, -tension, *limits))
    report = xacta.check(PROBLEM, xacta.NTNU(), W, w)
    assert report.verdict == Verdict.FAILED
    assert not report
    assert report.disagreements["newton", "ipopt"].max() < 1e-6
    assert report.disagreements["newton", "clarabel"].max() > 0.01


@pytest.mark.slow
def test_a_wrong_sign_in_a_subclass_is_caught_by_its_parents_model():
    class Upside(xacta.NoSlip):
        def margin(self, tension, W):
            return super().margin(-tension, W)

    report = xacta.check(constrained(Upside(**BASES)), xacta.EAC(), W, w, parameters={"friction": 0.45})
    assert report.verdict == Verdict.FAILED
    assert "clarabel solves NoSlip" in report.notes[0]


def test_a_solver_that_is_stopped_early_is_caught():
    report = xacta.check(PROBLEM, xacta.EAC(), W, w, max_iterations=2)
    assert report.verdict == Verdict.FAILED
    assert "newton ended with MAX_ITERATIONS" in report.reasons[report.worst]


@pytest.mark.parametrize("reference", ["ipopt", "clarabel"])
def test_a_reference_that_fails_is_inconclusive(reference):
    report = xacta.check(PROBLEM, xacta.EAC(), W, w, max_iterations={reference: 1})
    assert (report.verdicts == Verdict.INCONCLUSIVE).all()
    assert not report.passed
    assert report.reasons[0] == f"{reference} ended with MAX_ITERATIONS"


def test_a_reference_that_is_inaccurate_is_inconclusive(monkeypatch):
    from xacta.backends.clarabel.backend import Clarabel

    accurate = Clarabel.attempt

    def blurred(self, W, w):
        found = accurate(self, W, w)
        return found._replace(tension=found.tension + 1e-4 * np.linalg.svd(W)[2][-1])

    monkeypatch.setattr(Clarabel, "attempt", blurred)
    report = xacta.check(PROBLEM, xacta.EAC(), W[3], w[3], tolerance=1e-6)
    assert report.verdict == Verdict.INCONCLUSIVE
    assert report.reasons[0].startswith("clarabel is only accurate to")


def test_a_sample_that_nobody_can_read_is_inconclusive():
    assert xacta.check(PROBLEM, xacta.EAC(), W[0], w[0] * np.nan).verdict == Verdict.INCONCLUSIVE


@pytest.mark.slow_except("EAC", "Laval", "ClosedForm")
@pytest.mark.parametrize("method", [*OPTIMISERS, "Barycentre", "ClosedForm"])
def test_one_tension_off_by_a_hundredth_of_a_newton_is_caught(method):
    method = getattr(xacta, method)()
    results = xacta.Solver(PROBLEM, method).solve_many(W[2:], w[2:])
    table = results.tension.round(5)
    table[1, 4] += 0.01
    report = xacta.check(PROBLEM, method, W[2:], w[2:], tensions=table)
    assert report.verdicts.tolist() == [Verdict.PASSED, Verdict.FAILED, Verdict.PASSED]
    assert report.worst == 1


def test_a_hundredth_of_a_newton_is_caught_on_a_meganewton_robot():
    case = next(case for case in SOLVED if case.group == "FAST" and case.mu == 1)
    table = np.array([case.tension] * 2)
    table[1, table[1].argmin()] += 0.01
    report = xacta.check(case.problem, case.method, [case.W] * 2, [case.w] * 2, tensions=table)
    assert report.verdicts.tolist() == [Verdict.PASSED, Verdict.FAILED]


def test_a_table_must_say_where_there_is_no_solution():
    results = xacta.Solver(PROBLEM, xacta.AC()).solve_many(W[:2], w[:2])
    honest = np.where(results.ok[:, None], results.tension, np.nan)
    for table, verdicts in [
        (results, [0, 0]),
        (honest, [0, 0]),
        (results.tension, [0, 2]),
        (honest * np.nan, [2, 0]),
    ]:
        assert xacta.check(PROBLEM, xacta.AC(), W[:2], w[:2], tensions=table).verdicts.tolist() == verdicts


def test_optima_that_are_not_unique_are_judged_by_cost():
    problem = xacta.Problem(1, 5, 40, cables=3)
    table = [[10, 20, 5], [24, 6, 5], [11, 20, 6], [26, 4, 5]]
    report = xacta.check(problem, xacta.MinNorm1(), [[[1, 1, -1]]] * 4, [[25]] * 4, tensions=table)
    assert report.verdicts.tolist() == [Verdict.PASSED, Verdict.PASSED, Verdict.FAILED, Verdict.FAILED]


def test_one_back_end_alone_proves_nothing():
    report = xacta.check(PROBLEM, xacta.Barycentre(), W, w)
    assert report.verdict == Verdict.INCONCLUSIVE
    assert "ipopt does not apply" in str(report)


def test_a_missing_twin_is_reported():
    class Cap(xacta.Constraint):
        def margin(self, tension, W):
            return 200 - ca.sum1(tension)

    report = xacta.check(constrained(Cap()), xacta.EAC(), W, w)
    assert report.passed
    assert "clarabel does not apply: Cap has no twin" in report.notes[0]
    with pytest.raises(UnsupportedError, match="no twin"):
        xacta.check(constrained(Cap()), xacta.EAC(), W, w, backends=["newton", "clarabel"])


def test_parameters_reach_every_back_end_and_progress_is_told():
    told, upper, active = [], np.linspace(30, 38, len(W)), np.arange(8) != 2
    parameters = {"upper": upper[:, None], "active": active, "preferred": None}
    report = xacta.check(
        PROBLEM, xacta.NTNU(preferred=9), W, w, parameters=parameters, progress=lambda *a: told.append(a)
    )
    assert report.passed, report
    assert told == [(k, 5) for k in range(1, 6)]
    assert (report.tensions["clarabel"].max(axis=1) < upper).all()
    assert not report.tensions["clarabel"][:, 2].any()


def test_workers_give_the_same_report_and_none_is_left(monkeypatch):
    monkeypatch.setattr(comparison, "BLOCK", 2)
    samples, reports = (PATH.W[:400:40], PATH.w[:400:40]), []
    for cores in (1, 2):
        monkeypatch.setattr(workers, "_usable_cores", lambda cores=cores: cores)
        reports.append(xacta.check(PROBLEM, xacta.EAC(), *samples, max_iterations=6, backends=["newton", "ipopt"]))
    assert str(reports[0]) == str(reports[1])
    assert np.array_equal(reports[0].tensions["ipopt"], reports[1].tensions["ipopt"])
    assert not multiprocessing.active_children()


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked")
def test_the_work_of_a_worker_that_dies_is_done_at_home(monkeypatch):
    monkeypatch.setattr(workers, "_usable_cores", lambda: 2)
    home = os.getpid()
    assert home not in workers.mapped(lambda _: os.getpid(), range(8), True)
    assert list(workers.mapped(lambda k: k if k < 3 or os.getpid() == home else os._exit(1), range(8), True)) == [
        *range(8)
    ]


def residual(case, tension):
    declaration = Declaration(case.problem, case.method)
    return Residuals(declaration).of([tension], case.W, case.w, declaration.values)[0]


@given(st.sampled_from(SOLVED), st.floats(-9, -1), st.integers(0, 2**32))
def test_the_residual_is_the_distance_to_the_true_answer(case, exponent, seed):
    span = (case.problem.upper - case.problem.lower).min()
    error = span * 10**exponent * np.random.default_rng(seed).uniform(-1, 1, case.problem.cables)
    assert residual(case, case.tension + error) == pytest.approx(abs(error).max(), abs=1e-10 * span)


def test_a_tension_that_is_wrongly_stuck_at_its_limit_has_a_large_residual():
    case = next(case for case in SOLVED if case.group == "FAST" and case.mu == 1)
    assert residual(case, np.array(case.tension)) < 1e-6
    stuck = case.problem.lower + 1e-8
    assert residual(case, stuck) == pytest.approx(abs(case.tension - stuck).max())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"W": W[:0], "w": w[:0]}, "no samples"),
        ({"w": w[1:]}, "w must have shape"),
        ({"tensions": np.ones((4, 8))}, r"tensions must have shape \(5, 8\)"),
        ({"tolerance": 0}, "tolerance must be above 0"),
        ({"tolerance": np.nan}, "tolerance must be finite"),
        ({"backends": "ipopt"}, "backends must list"),
        ({"backends": ["ipopt", "ipopt"]}, "backends must list different"),
        ({"backends": ["newton", "ipop"]}, "Did you mean 'ipopt'"),
        ({"max_iterations": {"library": 3}}, "max_iterations names 'library'"),
        ({"parameters": {"gama": 1}}, "Did you mean 'gamma'"),
        ({"method": xacta.EAC}, "must be an instance"),
    ],
)
def test_mistakes_in_the_call_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        xacta.check(**{"problem": PROBLEM, "method": xacta.EAC(), "W": W, "w": w} | arguments)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    problem, method = constrained(xacta.NoSlip(**BASES)), xacta.EAC(gamma=1e4, k2=3)
    parameters = {"friction": np.linspace(0.4, 0.6, 5)[:, None]}
    table = xacta.Solver(problem, method).solve_many(W, w, parameters).tension.copy()
    table[2, 0] += 0.01
    report = xacta.check(problem, method, W, w, tensions=table, parameters=parameters)
    path = tmp_path_factory.mktemp("check") / "worst.json"
    report.save_worst(path)
    return report, path


def test_the_worst_sample_replays(saved):
    report, path = saved
    again = replay(path)
    assert (again.verdict, again.reasons) == (Verdict.FAILED, [report.reasons[2]])
    for name in ("table", "ipopt", "clarabel"):
        assert again.tensions[name][0].tolist() == report.tensions[name][2].tolist()


def test_a_replay_says_when_the_answer_has_changed(saved, tmp_path):
    fields = json.loads(saved[1].read_text()) | {"tensions": None}
    fields["found"]["newton"][0] += 1
    (tmp_path / "old.json").write_text(json.dumps(fields))
    assert "newton now answers 1 N from" in replay(tmp_path / "old.json").notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format must be 1, got 2"),
        ({"tolerence": 1}, "Did you mean 'tolerance'"),
        ({"method": {"class": "Mine", "options": {}}}, "no class 'Mine'.*--load"),
        ({"method": "eac"}, "method must look like"),
        ({"w": [1, 2]}, r"w must have shape \(6,\)"),
        ({"parameters": [1]}, "parameters must map"),
        (None, "not a saved sample"),
    ],
)
def test_a_damaged_sample_is_named(saved, tmp_path, change, message):
    text = saved[1].read_text()
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(text) | change) if change else text[:200])
    with pytest.raises(FileError, match=f"bad.json: .*{message}"):
        replay(tmp_path / "bad.json")


@pytest.mark.slow
def test_the_example_in_the_manual_passes():
    page = (Path(__file__).parents[2] / "docs" / "cross-check.md").read_text(encoding="utf-8")
    names = {"__name__": "example"}
    exec(page.split("```python")[1].split("```")[0], names)
    assert list(names["report"].tensions) == ["newton", "ipopt", "clarabel"]
