"""The gallery's examples do what its index says. test_docs.py runs the haptic wall, which a page quotes."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from scipy.optimize import linprog, lsq_linear

from tests.manual.gallery import EXAMPLES, GALLERY, run_example

plt.switch_backend("agg")


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def example(name):
        names = run_example(name)
        assert Path(name).with_suffix(".png").stat().st_size > 10_000
        return names

    yield example
    plt.close("all")


def test_the_index_has_every_example_and_its_picture():
    links = set(re.findall(r"\]\(([^)#]+)", (EXAMPLES / "README.md").read_text(encoding="utf-8")))
    assert [link for link in links if not (EXAMPLES / link).exists()] == []
    assert {file.name for file in EXAMPLES.glob("*.*") if file.suffix in (".py", ".c", ".ipynb")} <= links
    pictures = {link for link in links if link.endswith(".png")}
    assert pictures == {f"../figures/{Path(name).stem}.png" for name in GALLERY}
    assert max((EXAMPLES / picture).stat().st_size for picture in pictures) < 100_000


def test_the_notebook_is_valid_and_has_no_outputs():
    notebook = nbformat.read(EXAMPLES / "finger.ipynb", as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)


@pytest.mark.slow
def test_drones(example):
    names = example("drones.py")
    run, formation = names["run"], names["FORMATION"]
    pulls = run.tension[:, :, None] * formation / np.linalg.norm(formation, axis=1, keepdims=True)
    felt = run.qdd + np.array([0, 0, 9.81])
    assert run.ok.all()
    assert np.abs(pulls.sum(axis=1) - 4 * felt).max() < 0.01

    thrust = pulls + 1.5 * felt[:, None]
    size = np.linalg.norm(thrust, axis=2)
    spare = [names["max_thrust_at"](t) for t in run.t] - size
    assert 0 < spare.min() < 0.5
    assert 15.5 < np.degrees(np.arccos(thrust[..., 2] / size)).max() < 16
    assert run.margins["drones_thrust_1"] == pytest.approx(spare[:, 0])
    assert run.tension[-1, 0] < run.tension[0, 0] / 2  # at the same point of the lap


@pytest.mark.slow
def test_mobile_bases(example):
    dragged, held = example("mobile_bases.py")["simulations"].values()
    assert dragged.slip.max() > 1
    assert held.slip.max() < 1e-4
    assert held.position_error.max() < 1e-3
    assert held.ok.all()


def test_finger(example):
    names = example("finger.ipynb")
    arms, w, default, tuned = names["arms"], names["w"], *names["results"].values()
    strength = linprog([0, 0, 0, 0, -1], A_eq=np.c_[arms, -names["reach"]], b_eq=np.zeros(3), bounds=(1, 60)).x[-1]
    assert round(strength) == 7
    assert tuned.ok.all()
    assert np.abs(tuned.tension @ arms.T - w)[names["press"] < 0.8 * strength].max() < 1e-9
    assert tuned.error_norm[2000] < 1.05 * np.linalg.norm(lsq_linear(arms, w[2000], (1, 60), method="bvls").fun)
    assert tuned.error_norm.max() < default.error_norm.max()
    assert np.abs(np.diff(tuned.tension, axis=0)).max() < 0.2
    assert np.abs(np.diff(default.tension, axis=0)).max() > 5


@pytest.mark.slow
def test_broken_cable(example):
    names = example("cable_failure.py")
    run, others = names["run"], np.delete(names["run"].tension, names["CABLE"], axis=1)
    assert np.abs(np.diff(others, axis=0)).max() == pytest.approx(2000 * 0.001)
    assert run.error_norm[run.t > names["TIME"] + 0.5].max() < 1e-6


@pytest.mark.slow
def test_crane(example):
    rigid, elastic = example("crane.py")["simulations"].values()
    assert -0.12 < (rigid.q - rigid.q_desired)[-1000:, 2].mean() < -0.08
    assert elastic.position_error.max() < 1e-4
    assert np.abs(elastic.tension - elastic.commands.tension).max() < 5
    assert elastic.ok.all()


def test_debugging_a_solver(example):
    names = example("debug_solver.py")
    first, second, third = names["reports"]
    assert "likely cause: w or W has the wrong sign" in str(first)
    assert second.diagnosis is None
    path, robot = names["robot"].along(names["circle"]), names["robot"]
    tensions = np.array([names["second"](W, w) for W, w in zip(path.W, path.w, strict=True)])
    clipped = ((tensions == robot.lower) | (tensions == robot.upper)).any(axis=1)
    assert f"missed wrench: {clipped.sum()} samples" in str(second)
    assert third.passed
