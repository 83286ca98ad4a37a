"""CasADi's own generator: for a whole export on request, and unasked for what our printer lacks."""

import re

import casadi as ca
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.special import erfinv

import xacta
from tests.examples import POINT
from tests.tools import STRICT, need, self_test, shell
from xacta import Status
from xacta.codegen import compiler
from xacta.codegen.compiler import CompilerError

W = POINT.wrench_matrix([0.1, 0.0])
WRENCH = W @ [20, 20, 20]
KNOTS = np.linspace(-10, 60, 8)
GRID, HEIGHTS = [[0, 1, 2], [0, 10]], np.array([[30.0, 20], [22, 16], [12, 10]])


def limit(formula, **numbers):
    """A constraint whose margin is `formula(self, tension)`, with those numbers as its parameters."""
    fields = {
        "__annotations__": dict.fromkeys(numbers, float),
        "margin": lambda self, tension, W: formula(self, tension),
    }
    return type("Limit", (xacta.Constraint,), fields | numbers)()


def opaque(formula):
    """A function that stays a call in SX."""
    x = ca.MX.sym("x")
    return ca.Function("opaque", [x], [formula(x)], {"never_inline": True})


def calls(self, tension):
    """Two of the tables share a name, and one is of a tension."""
    root, given = ca.MX.sym("root"), ca.MX.sym("given")
    cube_root = ca.rootfinder("cube_root", "fast_newton", {"x": root, "p": given, "g": root**3 - given})
    return [
        ca.interpolant("table", "linear", [[0, 1, 2]], [40, 24, 12])(self.heat) - tension[0],
        ca.interpolant("table", "linear", GRID, HEIGHTS.ravel("F"))(ca.vertcat(self.heat, self.age)) - tension[1],
        ca.interpolant("spline", "bspline", [KNOTS], 9 - KNOTS**2 / 100)(tension[2]),
        opaque(lambda x: ca.norm_2(ca.vertcat(x.attachAssert(x < 50, "too old"), 3)))(self.age) + 40 - tension[0],
        cube_root(2, 8 + self.age) + 40 + ca.erfinv(self.share) - tension[0],
    ]


def expected_margins(tension, heat=0.5, age=4.0, share=0.3):
    return [
        np.interp(heat, [0, 1, 2], [40, 24, 12]) - tension[0],
        RegularGridInterpolator(GRID, HEIGHTS)([heat, age])[0] - tension[1],
        9 - tension[2] ** 2 / 100,
        np.hypot(age, 3) + 40 - tension[0],
        np.cbrt(8 + age) + 40 + erfinv(share) - tension[0],
    ]


CALLS = limit(calls, heat=0.5, age=4.0, share=0.3)


@pytest.fixture(autouse=True)
def compile_quickly(monkeypatch):
    monkeypatch.setattr(compiler, "LONGEST_OPTIMISED", 0)


@pytest.fixture(scope="module")
def problem():
    return POINT.problem([CALLS])


def test_tables_and_other_calls_are_compiled_and_solved(problem):
    solver = xacta.Solver(problem)
    assert solver.compiled
    for parameters in ({}, {"heat": 1.2, "share": -0.999999}, {"age": 9.0, "share": 1e-9}):
        result = solver.solve(W, WRENCH, parameters)
        assert result.ok
        np.testing.assert_allclose(
            [*result.margins.values()], expected_margins(result.tension, **parameters), atol=1e-9
        )
    by_ipopt = xacta.Solver(problem, backend="ipopt").solve(W, WRENCH)
    np.testing.assert_allclose(solver.solve(W, WRENCH).tension, by_ipopt.tension, atol=1e-6, rtol=0)


def test_a_call_that_fails_holds_the_last_good_tensions(problem):
    solver = xacta.Solver(problem)
    good, failed = solver.solve(W, WRENCH), solver.solve(W, WRENCH, {"age": 60.0})
    assert not failed.ok
    np.testing.assert_array_equal(failed.tension, good.tension)


def test_a_batch_that_would_run_in_lanes(problem):
    heat = np.linspace(0, 2, 2000)
    stacks = np.tile(W, (2000, 1, 1)), np.tile(WRENCH, (2000, 1))
    results = xacta.Solver(problem).solve_many(*stacks, {"heat": heat}, warm_start=False, threads=2)
    assert results.ok.all()
    margin = np.interp(heat, [0, 1, 2], [40, 24, 12]) - results.tension[:, 0]
    assert margin.min() > 0
    np.testing.assert_allclose(results.margins["limit_1"], margin)


def test_derivatives_go_through_tables(problem):
    solver = xacta.Solver(problem, xacta.AC())
    ahead, behind = (solver.sensitivity(W, WRENCH, {"heat": 0.5 + h}) for h in (1e-5, -1e-5))
    heat = ca.MX.sym("heat")
    curvature, slope = ca.hessian(solver.casadi_function("heat")(W, WRENCH, heat)[0], heat)
    np.testing.assert_allclose(
        ca.Function("f", [heat], [ca.vertcat(slope, curvature)])(0.5).nonzeros(),
        [
            (ahead.result.tension[0] - behind.result.tension[0]) / 2e-5,
            (ahead.parameters["limit_heat"][0] - behind.parameters["limit_heat"][0]) / 2e-5,
        ],
        rtol=1e-5,
    )


def test_with_no_compiler_and_a_rate_limit(monkeypatch):
    def no_compiler(*arguments):
        raise CompilerError("no C compiler was found")

    monkeypatch.setattr("xacta.backends.newton.backend.load_program", no_compiler)
    monkeypatch.setattr("xacta.backends.newton.backend.Kernel._warned", True)
    distributor = xacta.Distributor(POINT, xacta.RAC(), [CALLS], max_rate=500)
    distributor.reset([10, 10, 5])
    result = distributor.step([0.1, 0], [0, 0], [0, 0])
    assert (distributor.compiled, result.ok, result.limited) == (False, True, True)
    np.testing.assert_allclose([*result.margins.values()], expected_margins(result.tension), atol=1e-9)


class Table(xacta.Constraint):
    heat: float = 0.5

    def margin(self, tension, W):
        return ca.interpolant("limit", "linear", [[0, 1, 2]], [700, 500, 300])(self.heat) - tension[0]


@pytest.mark.slow
def test_a_table_on_a_real_robot():
    distributor = xacta.Distributor(xacta.load_robot("ipanema"), constraints=[Table()])
    assert distributor.compiled
    for heat, most in ((0.5, 600), (1.5, 400)):
        distributor.set(heat=heat)
        run = distributor.run(xacta.load_trajectory("ipanema"))
        assert run.ok.all()
        assert run.tension[:, 0].max() < most
        np.testing.assert_allclose(run.margins["table"], most - run.tension[:, 0])


def test_a_linear_table_of_a_tension_has_kinks():
    table = ca.interpolant("torque", "linear", [[0, 20, 60]], [30, 20, -20])
    with pytest.warns(xacta.XactaWarning, match="kink at each point of the linear table 'torque'"):
        xacta.Solver(POINT.problem([limit(lambda self, tension: table(tension[0]))]), backend="ipopt")


class Times(ca.Callback):
    def __init__(self, factor, enable_fd=True):
        super().__init__()
        self.factor = factor
        self.construct("times", {"enable_fd": enable_fd})

    def eval(self, arguments):
        return [self.factor * arguments[0]]


def test_a_function_with_no_c_is_interpreted_and_not_exported(tmp_path):
    callbacks = Times(15), Times(18)
    for times in callbacks:  # which look alike to CasADi
        problem = POINT.problem([limit(lambda self, tension, times=times: times(self.x) - tension[0], x=1.0)])
        with pytest.warns(xacta.XactaWarning, match="the function 'times'.* runs interpreted"):
            solver = xacta.Solver(problem, xacta.AC())
        result = solver.solve(W, WRENCH)
        assert (result.status, solver.compiled) == (Status.EXACT, False)
        assert result.tension[0] + result.margins["limit"] == pytest.approx(times.factor)
    with pytest.raises(xacta.XactaError, match=r"cannot write the function 'times' \(CallbackInternal\) as C"):
        solver.export(tmp_path / "out")
    assert not (tmp_path / "out").exists()
    both = limit(lambda self, tension: [each(self.x) - tension[0] for each in callbacks], x=1.0)
    with pytest.raises(xacta.XactaError, match="two callbacks are named 'times'"):
        xacta.Solver(POINT.problem([both]), xacta.AC())


def test_a_function_with_no_derivative_is_named():
    times = Times(15, enable_fd=False)
    with pytest.raises(xacta.XactaError, match="limit calls the function 'times', which has no derivative"):
        xacta.Solver(POINT.problem([limit(lambda self, tension: times(self.x) - tension[0], x=1.0)]))


def test_a_function_that_prints_is_not_exported(tmp_path):
    noisy = limit(lambda self, tension: opaque(lambda x: x.monitor("x"))(self.x) - tension[0], x=30.0)
    with pytest.raises(xacta.XactaError, match="the function 'opaque'"):
        xacta.Solver(POINT.problem([noisy]), xacta.AC(), backend="ipopt").export(tmp_path)


@pytest.mark.slow
def test_a_whole_export_in_single_precision(tmp_path):
    need("gcc", "clang", "nm")
    distributor = xacta.Distributor(POINT, xacta.AC(), [CALLS], max_rate=2e3)
    distributor.export(folder := tmp_path, precision="single", generator="casadi")
    text = (folder / "tda.c").read_text()
    assert "TDA_EACH_CABLE {" not in text
    assert all(f"tda_casadi_{name}(arguments" in text for name in ("do_begin", "do_finish", "W", "wrench"))
    assert all(name.startswith("TDA_") for name in re.findall(r"#define (\w+)", text))
    shell(folder, "clang", *STRICT, "-fsyntax-only", "tda.c")
    shell(folder, "gcc", *STRICT, "-fno-stack-protector", "-c", "tda.c")
    shell(folder, "gcc", "tda.o", "tda_selftest.c", "-lm", "-o", "selftest")
    assert "passed" in shell(folder, "./selftest")
    symbols = [line.split()[-2:] for line in shell(folder, "nm", "tda.o").splitlines()]
    assert {kind for kind, _ in symbols} <= set("TtrU")
    assert all(name.startswith("tda_") and "casadi" not in name for kind, name in symbols if kind == "T")
    maths = "(sqrt|copysign|fmin|fmax|erf|exp|log1p)f"
    assert all(re.fullmatch(f"{maths}|memset|memcpy", name) for kind, name in symbols if kind == "U")


def test_two_exports_from_the_command_link_into_one_program(run, tmp_path):
    need("gcc")
    for options in ("--out ours", "--generator casadi --out tda", "--generator casadi --name other --out other"):
        code, printed = run("export", "kntu", "--method", "closed-form", *options.split())
        assert code == 0, printed
    for file in ("tda.h", "tda_selftest.c", "tda_example.c"):
        assert (tmp_path / "ours" / file).read_text() == (tmp_path / "tda" / file).read_text()
    assert "tda_casadi_do_begin" in (tmp_path / "tda" / "tda.c").read_text()
    self_test(tmp_path / "tda", "gcc", *STRICT, "../other/other.c")
    code, printed = run("export", "kntu", "--generator", "cassadi", "--out", "out")
    assert code != 0
    assert "unknown generator 'cassadi'" in printed
