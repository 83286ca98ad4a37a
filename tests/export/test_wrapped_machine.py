"""Winches, `locate`, the payload and priorities in the FMU and the MEX function, against Python and the true motion."""

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import xacta
from tests.machines import machine, merged, motor_angle
from tests.tools import STRICT, need, shell
from validation.formats.tools import Unit, octave
from xacta.codegen.compiler import flags_for

ROBOT, PERIOD = machine(), 0.05
TIMES = np.arange(60) * PERIOD
Q, QD, QDD = (xacta.load_trajectory("ipanema").at(TIMES).values(ROBOT.coordinates, order) for order in range(3))
LOAD = np.outer(np.sin(np.pi * np.clip(TIMES - 2, 0, 1)), [2500, 800, 0, 0, 0, 20])  # it leaves the workspace
MASSES = 8.0 * (TIMES >= 1)
PAYLOAD = {"payload_center": [0.01, -0.02, -0.1], "payload_inertia": [[0.3, 0.05, 0], [0.05, 0.3, 0], [0, 0, 0.4]]}
OUTPUTS = ("tension", "wrench_error", "at_limit", "unstretched_length", "motor_angle", "motor_speed", "motor_torque")
STILL, SHIFT = np.zeros(6), np.random.default_rng(0).uniform(-0.05, 0.05, (8, 3))
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=[xacta.LeastAcceleration(), xacta.KeepDirection()], ids=repr)
def priority(request):
    return request.param


@pytest.fixture(scope="module")
def expected(priority):
    python, results = xacta.Distributor(ROBOT, priority=priority), []
    for *motion, mass in zip(Q, QD, QDD, LOAD, MASSES, strict=True):
        python.set(payload_mass=mass, **PAYLOAD)
        results.append(python.step(*motion))
    names = (*OUTPUTS, "status", *["share"] * isinstance(priority, xacta.KeepDirection))
    found = {name: np.array([getattr(each, name) for each in results]) for name in names}
    plain = xacta.Distributor(merged(ROBOT, MASSES[-1], *PAYLOAD.values()))
    without = [plain.step(Q[k], QD[k], QDD[k], LOAD[k]).tension for k in range(40, 60)]
    assert set(found["status"]) == {0, 1}
    assert np.abs(found["tension"][40:] - without).max() > 1, "the priority plays no part"
    return found


def readings(pose, tension, shift=0):
    lengths = ROBOT.replace(anchors=ROBOT.anchors + shift).cable_lengths(pose) + ROBOT.winches[0].dead_length
    return motor_angle(ROBOT.winches[0], lengths / (1 + tension / ROBOT.axial_stiffness))


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory, priority):
    need("cc")
    with pytest.MonkeyPatch.context() as patch:  # optimising would take most of these tests' time
        patch.setattr("xacta.export.fmu.flags_for", lambda *given: [*flags_for(*given), "-O0"])
        (path,) = xacta.Distributor(ROBOT, priority=priority).export(tmp_path_factory.mktemp("fmu"), format="fmu")
    assert validate_fmu(str(path)) == []
    fmpy.extract(path, folder := path.with_suffix(""))
    (binaries,) = (folder / "binaries").iterdir()
    binaries.rename(binaries.with_name(fmpy.platform))
    return folder


@pytest.mark.parametrize("port", ["payload_mass", "added_mass"])
def test_the_fmu_gives_pythons_commands_as_it_picks_up_a_payload(unpacked, expected, port):
    unit = Unit(unpacked).start(**PAYLOAD)
    for k, mass in enumerate(MASSES):
        unit.step(PERIOD, pose=Q[k], velocity=QD[k], acceleration=QDD[k], external=LOAD[k], **{port: mass})
        for name, values in expected.items():
            np.testing.assert_allclose(unit[name], values[k], rtol=0, atol=1e-6, err_msg=name)
        assert not unit["located_ok"]
    unit.step(PERIOD, **{port: -1})
    assert unit["status"] == xacta.Status.BAD_INPUT


def test_the_fmu_locates_the_true_motion(unpacked, expected):
    unit = Unit(unpacked).start(locate=True)
    for k in range(0, 40, 4):
        sensed = {"encoder_angle": expected["motor_angle"][k], "encoder_speed": expected["motor_speed"][k]}
        unit.step(PERIOD, measured_tension=expected["tension"][k], **sensed)
        assert (unit["located_ok"], unit["located_status"]) == (True, 0)
        np.testing.assert_allclose([unit["located_pose"], unit["located_velocity"]], [Q[k], QD[k]], atol=1e-7)

    last = unit.step(PERIOD, pose=Q[0], measured_tension=0, anchor_displacements=SHIFT)
    angles = readings(Q[0], last, SHIFT)
    unit.step(PERIOD, encoder_angle=angles, guess=True, locate_iterations=3)
    np.testing.assert_allclose(unit["located_pose"], Q[0], atol=1e-7)
    unit.step(PERIOD, encoder_angle=angles + 6 * np.eye(8)[2], guess=False, locate_iterations=1000)
    assert (unit["located_ok"], unit["located_status"]) == (False, xacta.Fit.MISFIT)
    assert unit["located_residual"][2] > 0.005

    before = unit["located_pose"]
    unit.step(PERIOD, encoder_angle=np.where(np.eye(8)[6], np.nan, angles))
    assert (unit["located_ok"], unit["located_status"], unit["ok"]) == (False, xacta.Fit.BAD_INPUT, True)
    assert unit["located_pose"].tolist() == before.tolist()
    unit.step(PERIOD, lost=np.eye(8, dtype=bool)[6])
    assert unit["located_ok"]
    np.testing.assert_allclose(unit["located_pose"], Q[0], atol=1e-7)


SESSION = """
setenv('CFLAGS', '-O0'); tda_build; tda_example
one = tda_solver('payload_center', payload_center, 'payload_inertia', payload_inertia);
[out.tension, out.status, info] = one.step(q, qd, qdd, 'external', external, 'payload_mass', masses);
for [value, name] = info, out.(name) = value; end
[~, out.w] = one.mechanics(q, qd, qdd, 'external', external, 'payload_mass', masses);
[out.pose, out.fit, found] = one.locate(info.motor_angle, info.motor_speed, out.tension);
out.velocity = found.velocity;
out.last = one.locate(info.motor_angle(:, end));
out.moved = one.locate(shifted, [], out.tension(:, 1), 'anchors', anchors, 'guess', q(:, 1));
broken = info.motor_angle(:, 1); broken(7) = NaN;
[out.without, ~] = one.locate(broken, 'tension', out.tension(:, 1), 'active', (1:8) ~= 7, 'guess', q(:, 1));
out.none = one.locate(broken); out.warning = lastwarn();
one.reset(); [~, capped] = one.locate(info.motor_angle(:, 1), 'max_iterations', 1);
[~, free] = one.locate(info.motor_angle(:, 1), [], out.tension(:, 1));
out.fits = strjoin(one.fits([capped, free] + 1), ' ');
for k = 1:numel(mistakes)
    try, eval([mistakes{k} ';']); out.errors{k} = 'no error'; catch failure, out.errors{k} = failure.message; end
end
"""
MISTAKES = {
    "one.locate()": "motor_angle is missing",
    "one.locate(q)": "motor_angle must be 8x1, or 8xN",
    "one.locate(shifted, q)": "motor_speed must be 8x1",
    "one.locate(shifted, 'max_iterations', 0)": "max_iterations must be a whole number",
    "one.set('payload_mass', -1)": "payload_mass must be at least 0",
    "one.mechanics(q, qd, qdd, 'gamma', 1)": "gamma plays no part in the mechanics",
}


def test_the_mex_function(tmp_path, priority, expected):
    need("octave-cli", "mkoctfile", "gcc")
    xacta.Distributor(ROBOT, priority=priority).export(tmp_path, format="mex")
    given = {"q": Q.T, "qd": QD.T, "qdd": QDD.T, "external": LOAD.T, "masses": MASSES, **PAYLOAD}
    given |= {"anchors": ROBOT.anchors + SHIFT, "shifted": readings(Q[0], expected["tension"][0], SHIFT)}
    out = octave(tmp_path, SESSION, mistakes=np.array(list(MISTAKES), dtype=object), **given)
    for name, values in expected.items():
        np.testing.assert_allclose(out[name].T, values, rtol=0, atol=1e-6, err_msg=name)
    for k in (10, 50):
        whole = merged(ROBOT, MASSES[k], PAYLOAD["payload_center"], PAYLOAD["payload_inertia"])
        np.testing.assert_allclose(out["w"][:, k], whole.required_wrench(Q[k], QD[k], QDD[k], LOAD[k]), atol=1e-9)
    assert not out["fit"].any()
    np.testing.assert_allclose([out["pose"].T, out["velocity"].T], [Q, QD], atol=1e-7)
    np.testing.assert_allclose([out["last"], out["moved"], out["without"]], Q[[-1, 0, 0]], atol=1e-7)
    assert np.isnan(out["none"]).all()
    assert out["warning"].endswith("sample 1: BAD_INPUT.")
    assert out["fits"] == "MAX_ITERATIONS FOUND"
    assert [text in error for text, error in zip(MISTAKES.values(), out["errors"], strict=True)] == [True] * 6
    assert "FOUND at [" in out["printed"]
    headers = shell(tmp_path, "mkoctfile", "-p", "OCTINCLUDEDIR").strip()
    shell(tmp_path, "gcc", *STRICT, "-isystem", headers, "-fsyntax-only", "tda_mex.c")


def test_the_fmus_source_has_no_warning(unpacked):
    need("gcc")
    shell(unpacked, "gcc", *STRICT, f"-I{fmpy.__path__[0]}/c-code", "-fsyntax-only", "sources/tda_fmu.c")
