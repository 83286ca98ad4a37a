"""The paper's claims that hold, by the rules of validation/paper on coarser grids. No test looks at a time."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import xacta
from validation.pages import renew
from validation.paper import band, circles, differentiability, motivating, no_slip, pareto, sweeps
from validation.paper.claims import number
from validation.paper.common import TUNED, samples, stretches

ROOT = Path(__file__).parents[2]


def test_errors_on_the_circles():
    inside, outside = circles.compare("inside"), circles.compare("outside")
    none_inside, alike_outside, less_inside = circles.error_claims(inside, outside)
    assert (none_inside.verdict, alike_outside.verdict) == ("holds", "holds")
    assert less_inside.tests[0]
    assert not inside.outside.any()
    np.testing.assert_allclose(stretches(outside.t, outside.outside), [(0.064, 0.25), (1.149, 1.335)], atol=1.5e-3)


def test_no_error_clear_of_the_limits():
    assert band.claims(band.run(resolution=15, levels=4))[0].tests[0]


def test_eac_is_differentiable_and_the_rule_can_tell():
    jumps = differentiability.run()
    assert differentiability.claim(jumps).verdict == "holds"
    assert differentiability.claim(jumps | {"EAC": jumps["Laval"]}).verdict == "does not hold"


@pytest.mark.slow
def test_both_methods_reach_the_least_error_there_is():
    tunings = {label: sweeps.run(label, every=8, runs=1) for label in sweeps.SWEEPS}
    assert sweeps.error_claim(tunings).verdict == "holds"
    least = sweeps.unavoidable_error(tunings["EAC"].outside)
    assert least <= tunings["EAC"].grid("error").min() < 1.0001 * least


def test_at_the_papers_settings_eac_is_smoother_for_the_same_error():
    eac = pareto.Cloud.of(xacta.EAC(), {"gamma": [1e4]})
    ntnu = pareto.Cloud.of(xacta.NTNU(), {"b": [1e6], "epsilon": [1e3]})
    assert eac.matches(ntnu.front()) == [True]
    assert ntnu.matches(eac.front()) == [False]


def test_friction_lowers_the_tensions_and_the_bases_hold():
    comparisons = no_slip.run()
    assert no_slip.claims(comparisons)[0].verdict == "holds"
    free, held = (next(iter(each.results.values())) for each in comparisons.values())
    force, limit = no_slip.grip(held.tension)
    np.testing.assert_allclose(limit - force, np.column_stack(list(held.margins.values())), atol=1e-9)
    assert np.greater(*no_slip.grip(free.tension)).any()


@pytest.mark.slow
def test_under_another_set_up_the_slack_is_active_in_the_middle():
    """Gravity is along −z, x and y of the circles are swapped, and the inertial wrench has the opposite sign."""
    robot = xacta.load_robot("ntnu").replace(gravity=[0, 0, -9.81])
    bases = xacta.NoSlip(structures=no_slip.BASES, mass=no_slip.MASS, friction=no_slip.FRICTION)

    def compare(trajectory, constraints=(), axes=(1, 0, 2, 3, 4, 5)):
        path = samples(trajectory)
        q, qd, qdd = (each[:, axes] for each in (path.q, path.qd, path.qdd))
        W, w = robot.wrench_matrix(q), robot.required_wrench(q, qd, -qdd)
        return xacta.compare(robot.problem(constraints), {"EAC": TUNED["EAC"]}, W, w, path.t, runs=1)

    held = compare("circle-outside", [bases])
    assert held.results["EAC"].ok.all()
    np.testing.assert_allclose(stretches(held.t, held.results["EAC"].mu > 0), [(0.23, 0.74), (0.78, 0.97)], atol=5e-3)
    assert compare("circle-outside").outside.any()
    assert not compare("circle-inside").outside.any()
    assert not compare("base", axes=range(6)).outside.any()


def test_the_motivating_example():
    comparison = motivating.run()
    assert motivating.claims(comparison)[0].verdict == "holds"
    assert stretches(comparison.t, comparison.outside)[0] == pytest.approx((1, 2), abs=2e-3)
    W, w = motivating.example(np.array([1.0, 2.0]))
    np.testing.assert_allclose([W[0] @ [10, 110, 11], W[1] @ [110, 110, 11]], w)


@pytest.mark.parametrize(("eac", "verdict"), [([4, 1], "holds"), ([6, 1], "holds in part"), ([6, 2], "does not hold")])
def test_a_verdict_follows_from_the_numbers(eac, verdict):
    circle = SimpleNamespace(where="outside", times={"EAC": np.array(eac), "NTNU": np.array([10, 3])})
    assert circles.time_claim(circle).verdict == verdict


def test_the_page_is_rewritten_between_its_markers_only(tmp_path):
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    for name in ("claims", "spectra"):
        start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
        (tmp_path / "page.md").write_text(page, encoding="utf-8")
        renew(tmp_path / "page.md", {name: "new"})
        renewed = (tmp_path / "page.md").read_text(encoding="utf-8")
        assert renewed == f"{page.split(start)[0]}{start}\nnew\n{end}{page.split(end)[1]}"
    with pytest.raises(ValueError, match="lacks the markers"):
        renew(tmp_path / "page.md", {"other": "new"})


def test_numbers_read_well():
    assert [number(value) for value in (0.0543, 99.7, 1.93e-14, -28.2)] == ["0.054", "100", "1.9e-14", "−28"]
