"""The MEX function under Octave, against Python."""

import shutil

import numpy as np
import pytest

import xacta
from tests.export.wrapped import PERIOD, ROBOT, distributor, move
from tests.tools import STRICT, need, shell
from validation.formats.tools import octave
from xacta.errors import FileError, InputError, XactaWarning

Q, QD, QDD, LOAD = move()
ACTIVE = np.ones((len(Q), 4))
ACTIVE[100:, 2] = 0
PERIODS = PERIOD * (1 + np.arange(len(Q)) % 3)
SHARES = np.array([[0.9, 0, 0.4, 0], [0.5, 0.8, 0, 0.1]])
SHIFT = np.random.default_rng(0).uniform(-0.2, 0.2, (2, 3, 4, 2))  # anchors and their velocities, at three samples
STILL = np.zeros(2)

SESSION = """
tda_example
one = tda_solver('load_shares', shares, 'max_error', 3, 'settling_time', 0.5);
two = tda_solver(one.get());
[out.tension, out.status, info] = one.step(q, qd, qdd, 'external', external, 'active', working == 1, 'period', periods);
for [value, name] = info, out.(name) = value; end
out.after = [one.get('active'); one.get('period')];
for k = 1:columns(q)
    if k == 101, two.switch_off(3); end
    if k == 60, three = two.copy(); clear tda_mex; end
    two.set('period', periods(k));
    [out.singly(:, k), ~] = two.step(q(:, k).', qd(:, k), qdd(:, k), 'external', external(:, k));
end
rest = 60:columns(q);
[out.copied, ~] = three.step(q(:, rest), qd(:, rest), qdd(:, rest), 'external', external(:, rest), ...
    'active', working(:, rest), 'period', periods(rest));

z = [0; 0];
moving = {[0.1; 0.2], [0.3; 0], z, 'anchors', anchors, 'anchor_velocities', speeds};
free = tda_solver('max_rate', Inf, 'settling_time', 0);
[out.W, out.w, out.lengths, out.speeds] = free.mechanics(moving{:});
out.moving = free.step(moving{:});
out.solved = free.solve(out.W, out.w, 'load_speed', out.speeds);
out.none = size(free.step(zeros(2, 0), z, z));
out.names = strjoin(free.margin_names, ' ');

one.reset(12); out.started = one.step(z, z, z);
one.set('fallback', [11 12 13 14]); one.reset();
out.held = one.step([NaN; 0], z, z); [out.warning, out.warning_id] = lastwarn();
one.set('fallback', [], 'max_error', []); out.unset = [isempty(one.get('fallback')), one.get('max_error')];

before = one.get();
for k = 1:numel(mistakes)
    try, eval([mistakes{k} ';']); out.errors{k} = 'no error';
    catch failure, out.errors{k} = [failure.identifier ' ' failure.message]; end
end
out.unchanged = isequal(before, one.get());
"""
MISTAKES = {
    "one.step(q.', z, z)": "shape pose must be 2x1, or 2xN with one column a sample, got 150x2. Is it transposed?",
    "one.step(q, qd(:, 1:3), z)": "shape velocity has 3 samples, but pose has 150",
    "one.step(z, z)": "arguments acceleration is missing",
    "one.step(int32(z), z, z)": "type pose must be a full, real array of double, single or logical, got int32",
    "one.step(z, z + 1i, z)": "type got complex double",
    "one.step(z, z, sparse(z))": "type got sparse double",
    "one.step(z, z, z, z)": "type expected the name of a name-value pair as text, got a 2x1 double",
    "one.step(z, z, z, 'external')": "arguments 'external' has no value",
    "one.step(z, z, z, 'externel', z)": "name unknown name 'externel'. Choose from: external, anchors,",
    "one.step(z, z, z, 'active', [1 1 2 1])": "value active must be 0 or 1, got 2",
    "one.step(z, z, z, 'load_speed', 0)": "name load_speed follows the cable speed, which step computes",
    "one.solve(ones(4, 2), z)": "shape W must be 2x4, or 2x4xN for N samples, got 4x2",
    "one.solve(ones(2, 4), z)": "arguments load_speed follows the cable speed, so solve needs it",
    "one.set('delta', 1, 'gamma', -1)": "value gamma must be above 0, got -1",
    "one.set('gamma', NaN)": "value gamma must be finite",
    "one.set('max_rate', -1)": "value max_rate must be above 0, got -1",
    "one.set('lower', [10 70 10 10])": "value lower must be below upper, got 70 and 60 for cable 2",
    "one.set('upper', [1 2 3])": "shape upper must be one number or 4x1, got 1x3",
    "one.set('max_iterations', 2.5)": "value a whole number from 1 to 32767, got 2.5",
    "one.set('%s%n', 1)": "name unknown name '%s%n'",
    "one.set(repmat('a', 1, 999), 1)": "name too long",
    "one.get('gama')": "name unknown name 'gama'",
    "one.switch_off(0)": "value cables must be numbers from 1 to 4, got 0",
    "one.reset([1 2 Inf 4])": "value tension must be finite, got inf for cable 3",
    "tda_mex('get', uint8([1 2 3]))": "state does not come from this export",
    "tda_mex('init', 'older')": "build run tda_build again",
    "tda_mex()": "arguments see help tda_solver",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    need("octave-cli", "mkoctfile")
    folder = tmp_path_factory.mktemp("a folder's name")
    distributor().export(folder, format="mex")
    return folder


@pytest.fixture(scope="module")
def out(folder):
    """One session for all tests, since the build takes most of the time."""
    given = {"q": Q.T, "qd": QD.T, "qdd": QDD.T, "external": LOAD.T, "working": ACTIVE.T, "periods": PERIODS}
    given |= {"anchors": np.moveaxis(ROBOT.anchors + SHIFT[0], 0, 2), "speeds": np.moveaxis(SHIFT[1], 0, 2)}
    script = f"setenv('CFLAGS', '-O0'); tda_build;\n{SESSION}"
    return octave(folder, script, shares=SHARES, mistakes=np.array(list(MISTAKES), dtype=object), **given)


@pytest.mark.slow
def test_matches_python_as_it_leaves_the_workspace_and_loses_a_cable(out):
    python, results = distributor(), []
    python.set(load_shares=SHARES, max_error=3, settling_time=0.5)
    for *sample, active, period in zip(Q, QD, QDD, LOAD, ACTIVE, PERIODS, strict=True):
        python.set(active=active, period=period)
        results.append(python.step(*sample))
    for name in ("tension", "status", "ok", "limited", "mu", "wrench_error"):
        np.testing.assert_allclose(out[name].T, [getattr(each, name) for each in results], rtol=0, atol=1e-9)
    np.testing.assert_allclose(out["margins"].T, [[*each.margins.values()] for each in results], rtol=0, atol=1e-9)
    assert out["names"].split() == list(results[0].margins)
    assert set(out["status"]) >= {0, 1, 7}
    assert out["limited"].any()
    assert out["iterations"].min() >= 1


@pytest.mark.slow
def test_solvers_are_independent_and_a_batch_is_so_many_calls(out):
    assert (out["singly"] == out["tension"]).all()
    assert (out["copied"] == out["tension"][:, 59:]).all()
    assert out["after"].tolist() == [1, 1, 1, 1, PERIOD]
    assert out["none"].tolist() == [4, 0]


@pytest.mark.slow
def test_matrices_are_column_major(out):
    python, pose, velocity = distributor(), [0.1, 0.2], [0.3, 0]
    python.set(max_rate=np.inf, settling_time=0)
    for k, (shift, speeds) in enumerate(zip(*SHIFT, strict=True)):
        cables = ROBOT.anchors + shift - pose
        lengths = np.linalg.norm(cables, axis=1)
        np.testing.assert_allclose(out["lengths"][:, k], lengths)
        np.testing.assert_allclose(out["W"][:, :, k], cables.T / lengths)
        np.testing.assert_allclose(out["speeds"][:, k], (cables * (speeds - velocity)).sum(axis=1) / lengths)
        np.testing.assert_allclose(out["w"][:, k], [0, 2 * 9.81])
        expected = python.step(pose, velocity, STILL, anchors=ROBOT.anchors + shift, anchor_velocities=speeds)
        for name in ("moving", "solved"):
            np.testing.assert_allclose(out[name][:, k], expected.tension, rtol=0, atol=1e-9)


@pytest.mark.slow
def test_safeguards(out):
    python = distributor()
    python.set(load_shares=SHARES, settling_time=0.5)
    python.reset(12)
    np.testing.assert_allclose(out["started"], python.step(STILL, STILL, STILL).tension, rtol=0, atol=1e-9)
    assert out["held"].tolist() == [11, 12, 13, 14]
    assert (out["warning_id"], out["warning"][-20:]) == ("xacta:notOk", "sample 1: BAD_INPUT.")
    assert out["unset"].tolist() == [1, np.inf]


@pytest.mark.slow
def test_mistakes_are_named_and_change_nothing(out):
    for (mistake, expected), error in zip(MISTAKES.items(), out["errors"], strict=True):
        kind, _, message = expected.partition(" ")
        assert error.startswith(f"xacta:{kind} "), (mistake, error)
        assert message in error, mistake
    assert out["unchanged"]


@pytest.mark.slow
def test_the_example_runs(out):
    assert "cable 4: " in out["printed"]
    assert " of 1000 samples are ok" in out["printed"]


@pytest.mark.slow
def test_the_gateway_has_no_warning(folder):
    need("gcc", "clang")
    headers = shell(folder, "mkoctfile", "-p", "OCTINCLUDEDIR").strip()
    for compiler in ("gcc", "clang"):
        shell(folder, compiler, *STRICT, "-isystem", headers, "-fsyntax-only", "tda_mex.c")


@pytest.mark.slow
def test_a_float_solver_of_w_and_a_stale_build(tmp_path):
    need("octave-cli", "mkoctfile")
    solver = xacta.Solver(xacta.Problem(2, 1, 50, cables=3), xacta.ClosedForm())
    solver.export(tmp_path, "end", precision="single", format="mex")
    W, w = np.array([[-0.6, 0.8, 0.0], [0.8, 0.6, -1.0]]), np.array([1.0, 9.0])
    script = "end_build('-O0'); solver = end_solver(); out.tension = solver.solve(single(W), w); end_example"
    out = octave(tmp_path, script, W=W, w=w)
    np.testing.assert_allclose(out["tension"], 25.5 + np.linalg.pinv(W) @ (w - 25.5 * W.sum(axis=1)), rtol=1e-5)
    solver.set(upper=40)
    solver.export(tmp_path, "end", precision="single", format="mex")
    with pytest.raises(RuntimeError, match="run end_build again"):
        octave(tmp_path, "end_solver()")


def test_the_command_and_users_files(run, tmp_path):
    code, printed = run("export", "kntu", "--method", "closed-form", "--format", "mex", "--out", "out")
    assert code == 0
    assert "tda_build; tda_example" in printed
    python = xacta.Distributor(xacta.load_robot("kntu"), xacta.ClosedForm())
    python.export("c")
    for file in ("tda.c", "tda.h"):
        assert (tmp_path / "out" / file).read_bytes() == (tmp_path / "c" / file).read_bytes()
    (tmp_path / "out/tda_example.m").write_text("mine")
    with pytest.warns(XactaWarning, match=r"left alone.*: tda_example\.m$"):
        python.export("out", format="mex")
    shutil.copy(tmp_path / "out/tda_example.m", tmp_path / "out/tda_solver.m")
    with pytest.raises(FileError, match=r"tda_solver\.m is yours"):
        python.export("out", format="mex")
    assert (tmp_path / "out/tda_solver.m").read_text() == "mine"
    with pytest.raises(InputError, match="'mex' would hide a header"):
        python.export("out", "mex", format="mex")
