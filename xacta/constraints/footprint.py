"""A base's footprint, from its corners to the edges that it can tip over."""

from typing import Any

import numpy as np

from xacta.arrays import Array, as_finite
from xacta.errors import InputError


def footprints(label: str, given: Any, gravity: Array, bases: int) -> list[Array]:
    """Each base's corners, in order around their convex hull. `given` is one list of corners, or one a base."""
    try:
        is_shared = np.ndim(given[0]) < 2
    except (TypeError, LookupError, ValueError):
        is_shared = True
    if not is_shared and len(given) != bases:
        raise InputError(f"{label}: footprint must be one list of corners, or {bases} (one a base), got {len(given)}")
    return [_hull(f"{label}: footprint", corners, gravity) for corners in ([given] * bases if is_shared else given)]


def _hull(label: str, given: Any, gravity: Array) -> Array:
    from scipy.spatial import ConvexHull, QhullError

    corners, level = as_finite(label, given, (None, None)), np.linalg.svd(gravity[None])[2][1:]
    if corners.shape[1] == len(gravity) - 1 and not gravity[:-1].any():  # the height may be left out
        corners = np.pad(corners, [(0, 0), (0, 1)])
    flat = as_finite(label, corners, (None, len(gravity))) @ level.T
    if len(gravity) == 2:
        order, surrounds = np.array([flat.argmin(), flat.argmax()]), flat.min() < 0 < flat.max()
    else:
        try:
            hull = ConvexHull(flat)
            order, surrounds = hull.vertices, (hull.equations[:, -1] < -1e-9 * np.abs(flat).max()).all()
        except (QhullError, ValueError):
            surrounds = False
    if not surrounds:
        raise InputError(
            f"{label} must surround the point below the base's centre of mass, got {np.asarray(given).tolist()}"
        )
    return np.asarray(corners[order])
