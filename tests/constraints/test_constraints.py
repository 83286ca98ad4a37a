"""The bundled constraints, and users' own."""

import casadi as ca
import numpy as np
import pytest

import xacta
from xacta import Status

BASES = [[0, 1], [2, 3], [4, 7], [5, 6]]
DOWN = [0, 0, 9.81]
EXITS = np.tile([[0.05, -0.02, -0.3], [0.0, 0.03, -0.5]], (4, 1))
BUNDLED = [
    xacta.NoSlip(structures=BASES, mass=[4, 5, 6, 4.5], friction=[0.5, 0.4, 0.45, 0.6], gravity=DOWN),
    xacta.NoTipping(structures=BASES, mass=4, radius=0.2, exits=EXITS, gravity=DOWN),
    xacta.PowerLimit(max_power=19, speed=np.linspace(-0.5, 0.4, 8), regeneration=0.3, loss=0.004),
    xacta.SupportLoad(structures=[[0, 1, 2], [4, 7]], max_load=[25, 20]),
]


class Norm(xacta.Constraint):
    most: float = 48.0

    def margin(self, tension, W):
        return self.most - ca.norm_2(tension)


class AtLeast(xacta.Constraint):
    total: float = 100.0

    def margin(self, tension, W):
        return ca.sum1(tension) - self.total


def fed(solver):
    """The speeds that a constraint was built with are meant to stay."""
    solver.set(**{name: value for name, value in solver.parameters.items() if name.endswith("speed")})
    return solver


def solve(constraints, circle, method=None, backend=None, **parameters):
    solver = fed(xacta.Solver(xacta.Problem(6, 5, 40, constraints, cables=8), method, backend))
    return solver.solve_many(circle.W[::140], circle.w[::140], parameters)


@pytest.mark.parametrize("constraint", BUNDLED, ids=lambda each: each.label)
def test_bundled_constraints_bite_and_agree_with_their_twins(circle, constraint):
    results, twin = solve([constraint], circle), solve([constraint], circle, backend="clarabel")
    assert results.ok.all()
    assert twin.ok.all()
    np.testing.assert_allclose(results.tension, twin.tension, atol=35e-5, rtol=0)
    assert 0 < min(values.min() for values in results.margins.values()) < 0.1


def test_margins_by_hand():
    """One cable pulls at 3-4-5 with 10 N: 6 N sideways, and 8 N up on its base."""
    W, base = np.array([[0.6], [0.0], [-0.8]]), {"structures": [[0]], "mass": 2.0, "gravity": [0, 0, -10]}
    constraints = [
        xacta.NoSlip(friction=0.75, **base),
        xacta.NoTipping(radius=0.5, exits=[[0.1, 0, 0.4]], **base),
        xacta.PowerLimit(max_power=9, speed=-0.4, smoothing=0.3, loss=0.02, regeneration=0.5),
        xacta.SupportLoad(structures=[[0]], max_load=11, dimension=3),
    ]
    result = fed(xacta.Solver(xacta.Problem(3, [1], [20], constraints), xacta.AC())).solve(W, 10 * W[:, 0])
    tipping = 12 - (6 * 0.4 + 8 * 0.1) / 0.5
    expected = {"no_slip": 0.75 * 12 - 6, "no_tipping": tipping, "power_limit": 9 - 4.25 - 2, "support_load": 1}
    assert result.margins == pytest.approx(expected)


@pytest.mark.slow
def test_no_slip_in_a_plane_and_under_slanted_gravity():
    W, slant = np.array([[1.0, -1.0, 0.0], [0.0, 0.0, 1.0]]), np.array([[0.8, -0.6], [0.6, 0.8]])
    answers = []
    for turn in (np.eye(2), slant):
        base = xacta.NoSlip(structures=[[0]], mass=2, friction=0.5, gravity=turn @ [0, -10])
        answers.append(xacta.Solver(xacta.Problem(2, 1, 90, [base], cables=3)).solve(turn @ W, turn @ [30, 20]).tension)
    assert 9.99 < answers[0][0] < 10
    np.testing.assert_allclose(*answers, atol=1e-8)


@pytest.mark.slow_except("EAC()")
@pytest.mark.parametrize("method", [xacta.AC(), xacta.RAC(), xacta.EAC(), xacta.NTNU()], ids=repr)
def test_a_users_margin_with_a_parameter_for_each_sample(circle, method):
    most = np.linspace(30, 60, 11)
    results, ipopt = (solve([Norm()], circle, method, backend, most=most) for backend in ("newton", "ipopt"))
    np.testing.assert_array_equal(results.status, ipopt.status)
    answered = results.status <= Status.OUT_OF_LIMITS
    assert results.ok.sum() > 3
    np.testing.assert_allclose(results.tension[answered], ipopt.tension[answered], atol=35e-5, rtol=0)
    np.testing.assert_allclose(results.margins["norm"], most - np.linalg.norm(results.tension, axis=1), atol=1e-12)
    assert (results.margins["norm"][results.ok] > 0).all()


@pytest.mark.slow_except("*-EAC()")
@pytest.mark.parametrize("method", [xacta.AC(), xacta.EAC(), xacta.NTNU()], ids=repr)
@pytest.mark.parametrize(
    ("values", "names"),
    [({"most": 14}, ("norm",)), ({"total": 321, "most": 200}, ("at_least",)), ({"total": 140}, ("norm", "at_least"))],
)
def test_contradictions_are_found_quickly_and_named(circle, method, values, names):
    results = solve([Norm(), AtLeast()], circle, method, **values)
    assert (results.status == Status.INFEASIBLE).all()
    assert results.iterations.max() <= 40
    assert np.all((results.tension >= 5) & (results.tension <= 40))
    assert results[3].conflicts == names


def test_a_base_too_light_for_the_least_tension_is_named(circle):
    solver = xacta.Solver(xacta.Problem(6, 5, 40, BUNDLED[:1], cables=8))
    result = solver.solve(circle.W[0], circle.w[0], {"mass": [4, 0.1, 4, 4], "friction": 0.3})
    assert (result.status, result.conflicts) == (Status.INFEASIBLE, ("no_slip_2",))
    assert solver.solve(circle.W[0], circle.w[0]).ok


def test_a_margin_that_is_not_concave_is_reported(circle):
    class Ring(xacta.Constraint):
        def margin(self, tension, W):
            return tension[0] ** 2 + tension[1] ** 2 - 200

    with pytest.warns(xacta.XactaWarning, match="'ring' is not concave.* may not be unique"):
        results = solve([Ring()], circle)
    assert (results.margins["ring"][results.ok] > 0).all()


@pytest.mark.parametrize(
    "margin",
    [lambda t: ca.fabs(t[0] - 20) - 2, lambda t: 38 - ca.mmax(t), lambda t: 3 - ca.norm_2(t[:2] - t[2:4])],
    ids=["fabs", "maximum", "norm"],
)
def test_a_kink_is_reported(ntnu, margin):
    with pytest.warns(xacta.XactaWarning, match="'custom' is not smooth.*xacta.Cone"):
        xacta.Solver(ntnu.problem([custom(lambda self, tension, W: margin(tension))]), backend="ipopt")


def test_a_rounded_kink_is_not(ntnu):
    smooth = custom(lambda self, tension, W: 9 - ca.fmax(tension[0] - 20, 0) ** 3 - ca.fabs(W[0, 0]) * tension[1])
    assert xacta.Solver(ntnu.problem([smooth]), backend="ipopt").backend == "ipopt"  # a warning would be an error


def test_bases_take_the_robots_gravity(ntnu, circle, run):
    bases = xacta.NoSlip(structures=BASES, mass=4, friction=0.5)
    expected = xacta.Solver(xacta.load_robot("ntnu-mobile").problem()).solve(circle.W[0], circle.w[0]).tension
    np.testing.assert_array_equal(xacta.Solver(ntnu.problem([bases])).solve(circle.W[0], circle.w[0]).tension, expected)
    settings = [
        "--set",
        f"structures={BASES}",
        "--set",
        "no_slip_mass=4",
        "--set",
        "friction=0.5",
        "--rate",
        1,
        "--out",
        "t.csv",
    ]
    assert run("solve", "ntnu", "circle-outside", "--constraint", "no-slip", *settings)[0] == 0
    np.testing.assert_array_equal(np.loadtxt("t.csv", delimiter=",", skiprows=1, usecols=range(1, 9))[0], expected)
    with pytest.raises(xacta.XactaError, match=r"but the robot's is \[0.0, 0.0, 9.81\]"):
        ntnu.problem([bases.replace(gravity=[0, 0, -9.81])])


def test_a_misspelt_formula_is_reported():
    with pytest.warns(xacta.XactaWarning, match="Did you mean slack_cost"):
        type("Mine", (xacta.BarrierMethod,), {"slackcost": lambda self, error: ca.sumsqr(error)})


def test_a_cost_that_is_not_convex_is_reported():
    class Hump(xacta.BarrierMethod):
        def objective(self, tension, lower, upper):
            return -ca.sumsqr(tension)

    with pytest.warns(xacta.XactaWarning, match="objective of Hump is not convex"):
        xacta.Solver(xacta.Problem(2, 1, 9, cables=3), Hump())


@pytest.mark.parametrize("method", [xacta.Laval(), xacta.ClosedForm(), xacta.Puncture(), xacta.MinNorm1()], ids=repr)
def test_other_methods_refuse_constraints(circle, method):
    with pytest.raises(xacta.XactaError, match=r"cannot honour constraints \(norm\)"):
        solve([Norm()], circle, method)


def custom(margin, **attributes):
    return type("Custom", (xacta.Constraint,), {"margin": margin, **attributes})()


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (lambda: xacta.NoSlip(structures=[[0, 8]], mass=1, friction=1), r"cables from 0 to 7, got \[0, 8\]"),
        (lambda: xacta.NoSlip(structures=[0, 1], mass=1, friction=1), "lists of cables"),
        (lambda: xacta.NoSlip(structures=[], mass=1, friction=1), "not empty"),
        (lambda: xacta.NoSlip(structures=BASES, mass=[1, 2], friction=1), "mass needs one number, or 4"),
        (lambda: xacta.NoSlip(structures=BASES, mass=1, friction=0), "friction must be above 0"),
        (lambda: xacta.NoSlip(structures=BASES, mass=1), "needs the argument 'friction'"),
        (lambda: xacta.NoSlip(structures=BASES, mass=1, friction=1, gravity=[0, 0, 0]), "non-zero vector"),
        (lambda: xacta.NoTipping(structures=BASES, mass=1, radius=1, exits=[[0, 0, 1]]), r"shape \(8, 3\)"),
        (lambda: custom(lambda self, tension, W: 1, upper=xacta.parameter(3.0)), "both have a parameter 'upper'"),
        (lambda: custom(lambda self, tension, W: 1, gamma=xacta.parameter(3.0)), "EAC both have a parameter 'gamma'"),
        (lambda: custom(lambda self, tension, W: self.weight - tension[0]), "the weight of the barrier"),
        (lambda: custom(lambda self, tension, W: 1, __init__=lambda self: None), "no __init__ and no @dataclass"),
        (lambda: custom(lambda self, tension, W: None), "must give a CasADi SX expression"),
        (lambda: custom(lambda self, tension, W: tension[8]), "failed"),
        (lambda: custom(lambda self, tension, W: tension[0] < 30), "not an inequality"),
        (lambda: custom(lambda self, tension, W: ca.SX.sym("mine") - tension[0]), "symbol 'mine'"),
        (lambda: custom(lambda self, tension, W: xacta.Cone(9, tension**2)), "must be affine"),
    ],
)
def test_mistakes_in_a_constraint(circle, constraint, message):
    with pytest.raises(xacta.XactaError, match=message):
        solve([constraint()], circle)


@pytest.mark.parametrize("backend", ["newton", "clarabel"])
def test_a_safety_factor_divides_the_friction(circle, backend):
    safe = solve([BUNDLED[0].replace(friction=0.5, safety_factor=1.25)], circle, backend=backend)
    np.testing.assert_allclose(safe.tension, solve([BUNDLED[0].replace(friction=0.4)], circle).tension, atol=35e-5)


def test_a_users_own_safety_factor_keeps_its_short_name():
    own = custom(lambda self, tension, W: 900 / self.safety_factor - tension[0], safety_factor=xacta.parameter(2.0))
    solver = xacta.Solver(xacta.load_robot("ntnu-mobile").problem([own]), backend="ipopt")
    solver.set(safety_factor=3)
    assert (solver.parameters["custom_safety_factor"], solver.parameters["no_slip_safety_factor"]) == (3, 1)
