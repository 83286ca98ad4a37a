"""A low-pass filter with no delay: Butterworth's, of order 4, run forwards and backwards by SciPy.

Its gain is 1 / (1 + (f / cutoff)⁸). Times within this module count periods of the cut-off.
"""

from typing import Any

import numpy as np
from numpy.polynomial.legendre import Legendre, legder, legval, legvander

from xacta.arrays import Array

ORDER = 4
DEGREE = 5  # of the splines that carry samples to an even grid and back
PADDING = 12.0  # periods, in which the filter forgets how it started
WINDOWS = 2 ** np.arange(0.5, 4.1, 0.5)  # periods at an end, of which one is continued
MOST_TERMS = 7  # of that continuation
LONG_GAP = 3.0  # periods
MOST_FILLED = 4  # points of the even grid for each sample
HIGHEST = 0.45  # of the sampling rate: a higher cut-off would remove next to nothing
SIGNIFICANT = 3.5  # standard deviations


def low_pass(times: Array, values: Array, cutoff: float) -> Array:
    """The filtered values at the same times, in s. The two sides of a long gap are filtered apart."""
    filtered = values.copy()
    edges = np.r_[0, np.flatnonzero(np.diff(times) * cutoff > LONG_GAP) + 1, len(times)]
    for k in np.flatnonzero(np.diff(edges) > DEGREE + 1):
        rows = slice(edges[k], edges[k + 1])
        filtered[rows] = _with_good_ends((times[rows] - times[rows][0]) * cutoff, values[rows])
    return filtered


def _with_good_ends(times: Array, values: Array) -> Array:
    """A first pass shows how much noise there is, and the second continues the ends accordingly."""
    step = times[-1] / min(round(times[-1] / np.median(np.diff(times))), MOST_FILLED * len(times))
    if times[-1] < WINDOWS[0]:  # too short to filter
        return np.asarray(_continuation(times, values, values - Legendre.fit(times, values, DEGREE)(times))(times))
    if step > HIGHEST:
        return values
    beyond = -step * np.arange(1, PADDING / min(step, 0.5 - step))[::-1]

    def filtered(removed: Array) -> Array:
        before = _continuation(times, values, removed)(beyond)
        after = _continuation(times[-1] - times[::-1], values[::-1], removed[::-1])(beyond)[::-1]
        padded = np.r_[beyond, times, times[-1] - beyond[::-1]], np.r_[before, values, after]
        return _butterworth(*padded, step)[len(beyond) : -len(beyond)]

    return filtered(values - filtered(np.zeros_like(values)))


def _butterworth(times: Array, values: Array, step: float) -> Array:
    from scipy.interpolate import make_interp_spline
    from scipy.signal import butter, sosfiltfilt

    grid = np.linspace(times[0], times[-1], round((times[-1] - times[0]) / step) + 1)
    sections = butter(ORDER, 1, fs=1 / step, output="sos")
    if len(grid) == len(times) and np.abs(times - grid).max() < 1e-9 * step + 8 * np.spacing(times[-1]):
        return np.asarray(sosfiltfilt(sections, values, padtype=None))
    trend = _least_squares(times, values)  # with the rest added, a sample that lies on the grid stays as it is
    filtered = sosfiltfilt(sections, trend(grid) + np.interp(grid, times, values - trend(times)), padtype=None)
    return np.asarray(make_interp_spline(grid, filtered, k=DEGREE)(times))


def _continuation(times: Array, values: Array, removed: Array) -> Legendre:
    """The polynomial that goes on before the first sample, so that the filter need not guess there.

    A mirror image would force the acceleration to 0, and a fixed fit is too noisy at rest or too stiff in a move.
    So each window gets the lowest degree that explains it within the noise, which is what the filter `removed`.
    Of those, the one with the surest acceleration at the end is taken.
    """
    counts = np.unique(np.minimum(np.maximum(np.searchsorted(times, WINDOWS), 2 * MOST_TERMS), len(times)))
    removed, block = removed[: counts[-1]], max(1, counts[0] // 12)
    sums = np.convolve(removed, np.ones(block), "valid")  # a vibration misleads a fit more than white noise does
    noise = max(np.std(removed), np.std(sums) / np.sqrt(block))
    fits: list[tuple[float, float, Legendre]] = []
    for count in counts:
        span, near = times[count - 1], values[:count] - values[0]
        Q, R = np.linalg.qr(legvander(2 * times[:count] / span - 1, min(MOST_TERMS + 1, count - 2)))
        parts = Q.T @ near
        needed = int(np.flatnonzero(np.abs(parts) > SIGNIFICANT * noise).max(initial=-1)) + 1
        if fits and (needed >= MOST_TERMS or np.std(near - Q @ parts) > 1.5 * noise):
            break
        terms = min(needed + 1, MOST_TERMS, len(parts))
        inverse = np.linalg.inv(R[:terms, :terms])
        doubt = float(np.linalg.norm(legval(-1, legder(inverse, 2))) / span**2)
        fits.append((doubt, -span, Legendre(inverse @ parts[:terms], domain=[0, span]) + values[0]))
    return min(fits, key=lambda fit: fit[:2])[2]


def _least_squares(times: Array, values: Array) -> Any:
    """A spline that keeps 1.5 times the cut-off. One through every sample would amplify noise at uneven steps."""
    from scipy.interpolate import BSpline
    from scipy.linalg import solveh_banded

    rows = np.searchsorted(times, np.arange(times[0], times[-1], 1 / 3))
    rows = np.unique(rows - rows % 2)  # two samples a piece, and more at the ends, make the fit unique
    inner = times[rows[(rows > DEGREE) & (rows < len(times) - 1 - DEGREE)]]
    knots = np.r_[np.full(DEGREE + 1, times[0]), inner, np.full(DEGREE + 1, times[-1])]
    basis = BSpline.design_matrix(times, knots, DEGREE)  # make_lsq_spline takes time in rows × knots
    gram = basis.T @ basis
    bands = [np.pad(gram.diagonal(band), (0, band)) for band in range(DEGREE + 1)]
    return BSpline(knots, solveh_banded(np.array(bands), basis.T @ values, lower=True), DEGREE)
