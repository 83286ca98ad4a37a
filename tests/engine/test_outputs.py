"""An output that is added to the table, and nowhere else, reaches every form of a solver."""

import casadi as ca
import fmpy
import numpy as np
import pytest

import xacta
from tests.examples import POINT
from tests.tools import STRICT, need, self_test
from validation.formats.tools import Unit, octave
from xacta import outputs

POSE, STILL = np.array([0.2, 0.1]), np.zeros(2)
ADDED = [
    outputs.Output("room", "distance to the upper limit", "cable", "N", formula=lambda d: d.upper - d.tension),
    outputs.Output("taut", "cables above 20 N", kind=int, formula=lambda d: ca.sum1(d.tension > 20)),
    outputs.Output("absent", "one that this solver lacks", formula=lambda d: None),
]


@pytest.fixture
def distributor():
    outputs.OUTPUTS.extend(ADDED)
    yield xacta.Distributor(POINT, xacta.AC())
    del outputs.OUTPUTS[-len(ADDED) :]


@pytest.mark.parametrize("backend", ["newton", "ipopt"])
def test_results_and_tables(distributor, backend):
    distributor = xacta.Distributor(POINT, xacta.AC(), backend=backend)
    result = distributor.step(POSE, STILL, STILL)
    run = distributor.run(xacta.Trajectory([0, 1], [POSE] * 2, [STILL] * 2, [STILL] * 2))
    assert 0 < result.taut == (result.tension > 20).sum()
    np.testing.assert_array_equal(result.room, 50 - result.tension)
    np.testing.assert_array_equal(run.room, 50 - run.tension)
    assert list(run.columns)[-4:] == ["room_1", "room_2", "room_3", "taut"]
    assert not hasattr(result, "absent")


def test_c_and_the_fmu_whose_other_variables_keep_their_references(distributor, tmp_path):
    need("gcc")
    distributor.export(tmp_path)
    assert "tda_real room[TDA_CABLES]; /* distance to the upper limit */" in (tmp_path / "tda.h").read_text()
    self_test(tmp_path, "gcc", *STRICT)
    (archive,) = distributor.export(tmp_path, format="fmu")
    unit, result = Unit(fmpy.extract(archive, tmp_path / "unit")).start(), distributor.step(POSE, STILL, STILL)
    unit.step(1e-3, pose=POSE)
    np.testing.assert_allclose(unit["room"], result.room)
    assert (unit["taut"], unit.arrays["room"][0].unit, unit["upper"].tolist()) == (result.taut, "N", [50] * 3)
    for kind, name in (("Real", "room"), ("Integer", "taut")):
        references = [each.valueReference for each in unit.description.modelVariables if each.type == kind]
        assert unit.arrays[name][-1].valueReference == max(references)


@pytest.mark.slow
def test_the_mex_function(distributor, tmp_path):
    need("octave-cli", "mkoctfile")
    distributor.export(tmp_path, format="mex")
    found = octave(tmp_path, "tda_build; s = tda_solver(); [~, ~, out] = s.step(q, z, z);", q=POSE, z=STILL)
    result = distributor.step(POSE, STILL, STILL)
    np.testing.assert_allclose([*found["room"], found["taut"]], [*result.room, result.taut])
