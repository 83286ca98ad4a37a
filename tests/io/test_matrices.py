"""W and w from .npz and .mat."""

from pathlib import Path

import matio
import numpy as np
import pytest
from scipy.io import savemat

from xacta import XactaError, XactaWarning
from xacta.io import matlab
from xacta.io.matrices import read_matrices

W, w = np.arange(30.0).reshape(5, 2, 3), np.arange(10.0).reshape(5, 2)


@pytest.fixture(params=["npz", "mat", "v7.3.mat"])
def read(request, tmp_path):
    path = tmp_path / f"data.{request.param}"

    def read(**arrays):
        if request.param == "v7.3.mat":
            matio.save_to_mat(str(path), {name: np.atleast_2d(each) for name, each in arrays.items()}, version="v7.3")
        else:
            np.savez_compressed(path, **arrays) if request.param == "npz" else savemat(path, arrays)
        return read_matrices(path)

    return read


@pytest.mark.parametrize("stack", [W, np.moveaxis(W, 0, 2)])
@pytest.mark.parametrize("wrenches", [w, w.T])
def test_samples_may_come_first_or_last(read, stack, wrenches):
    found = read(W=stack, w=wrenches, t=np.arange(5) / 10, lower=1, upper=[7, 8, 9], note="unused")
    assert np.array_equal(found.W, W)
    assert np.array_equal(found.w, w)
    assert (found.t[1], found.lower.tolist(), found.upper.tolist()) == (0.1, [1, 1, 1], [7, 8, 9])


def test_one_matrix_serves_every_wrench(read):
    assert np.array_equal(read(W=W[1], w=w).W, [W[1]] * 5)
    single = read(W=W[1], w=w[1])
    assert (single.w.tolist(), single.t.tolist(), single.lower) == ([[2, 3]], [0], None)


def test_times_settle_an_ambiguous_order(read):
    arrays = {"W": np.moveaxis(W[:3], 0, 2), "w": w[:3].T}
    with pytest.raises(XactaError, match="ambiguous"):
        read(**arrays)
    assert np.array_equal(read(**arrays, t=[0, 1, 2]).W, W[:3])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"A": W, "w": w}, "no array W.*holds A, w"),
        ({"W": W, "w": w[:4]}, r"W has shape \(5, 2, 3\) and w has shape \(4, 2\)"),
        ({"W": W * 1j, "w": w}, "real numbers"),
        ({"W": np.array([W, None], dtype=object)[:1], "w": w}, "W must be a.* array of numbers"),
        ({"W": W, "w": w, "t": [0, 1, 1, 2, 3]}, "t must increase"),
        ({"W": W, "w": w, "lower": [1, 2]}, "lower needs one number, or 3"),
        ({"W": W, "w": w, "lower": 5, "upper": 4}, "lower must be below upper"),
    ],
)
def test_mistakes_name_their_cause(read, arrays, message):
    with pytest.raises(XactaError, match=f"data.*{message}"):
        read(**arrays)


def test_a_square_w_is_ambiguous_until_it_is_a_stack_of_columns(read):
    with pytest.warns(XactaWarning, match="ambiguous: each row of w.*N × n × 1"):
        assert np.array_equal(read(W=W[:2], w=w[:2]).w, w[:2])
    for axis in (0, 2):
        found = read(W=np.moveaxis(W[:2], 0, axis), w=np.moveaxis(w[:2, :, None], 0, axis))
        assert np.array_equal(found.W, W[:2])
        assert np.array_equal(found.w, w[:2])


def test_times_since_the_epoch_count_from_the_first(read):
    assert read(W=W, w=w, t=1_700_000_000_123_456_789 + 10**6 * np.arange(5)).t.tolist() == [0, 1e-3, 2e-3, 3e-3, 4e-3]


def test_a_matlab_string_beside_the_matrices_does_no_harm():
    found = read_matrices(Path(__file__).parent / "files" / "cases" / "with_string.mat")
    assert np.array_equal(found.W, np.ones((5, 3, 4)))
    assert np.array_equal(found.w, np.ones((5, 3)))


def test_the_size_is_checked_before_unpacking(read, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_BYTES", 100)
    with pytest.raises(XactaError, match="the limit is"):
        read(W=W, w=w)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [("a.mat", b"# Created by Octave", "-v7"), ("a.mat", b"", "damaged"), ("a.npz", b"W,w", "damaged")],
)
def test_unreadable_files(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(XactaError, match=message):
        read_matrices(tmp_path / name)
