"""When a present answer counts as the released one."""

import math
import re

import numpy as np

TOLERANCE = 1e-8  # share of the largest tension: a hundred times the solver's own


def assert_same_rows(present, released, cables):
    """Rows of `probes.rows_of`. The safeguards say what the tensions are where there is no answer, so all count."""
    assert present.shape == released.shape
    np.testing.assert_array_equal(present[:, :2], released[:, :2], err_msg="the statuses and the rate limit")
    tension = slice(3, 3 + cables)
    tolerance = TOLERANCE * np.abs(released[:, tension]).max()
    np.testing.assert_allclose(present[:, tension], released[:, tension], rtol=0, atol=tolerance)
    ok = released[:, 0] <= 1
    np.testing.assert_allclose(present[ok], released[ok], rtol=0, atol=10 * tolerance)  # sums of ten tensions or fewer


def assert_same_text(present, released, tolerance):
    """What two programs printed, apart from the counts of iterations."""
    present, released = (re.sub(r"after \d+ iterations", "", text).splitlines() for text in (present, released))
    for now, then in zip(present, released, strict=True):
        now, then = (re.split(r" (-?\d+(?:\.\d+)?(?:e[+-]\d+)?)", line) for line in (now, then))
        assert now[::2] == then[::2]
        np.testing.assert_allclose(np.double(now[1::2]), np.double(then[1::2]), 0, tolerance, err_msg=then[0])


def differences(present, released, place=""):
    """Between two results of `probes.readings`. Names may be added."""
    if isinstance(released, dict) and isinstance(present, dict):
        for name, value in released.items():
            if name in present:
                yield from differences(present[name], value, f"{place}.{name}")
            else:
                yield f"{place}.{name} is gone"
    elif isinstance(released, list) and isinstance(present, list) and len(present) == len(released):
        for k, pair in enumerate(zip(present, released, strict=True)):
            yield from differences(*pair, f"{place}[{k}]")
    elif not _is_same(present, released):
        yield f"{place} is {present!r}, and was {released!r}"


def _is_same(present, released):
    if isinstance(released, float) and isinstance(present, float):
        both_nan = math.isnan(present) and math.isnan(released)
        return both_nan or math.isclose(present, released, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return present == released
