"""A rigid body that the platform carries, and whose numbers may change at every sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xacta.arrays import Array, as_array
from xacta.errors import InputError
from xacta.mechanics.checks import ROUNDING
from xacta.options import Option

MASS, CENTER, INERTIA = "payload_mass", "payload_center", "payload_inertia"
PAYLOAD = {
    MASS: Option(0, "mass of the payload, kg", True, at_least=0),
    CENTER: Option(0, "its centre of mass in the platform's frame, m", True),
    INERTIA: Option(0, "its inertia about its own centre of mass, in the platform's axes, kg·m²", True),
}
SHAPES: dict[str, dict[str, tuple[int, ...]]] = {
    "spatial": {MASS: (), CENTER: (3,), INERTIA: (3, 3)},
    "planar": {MASS: (), CENTER: (2,), INERTIA: ()},
    "point-3d": {MASS: ()},
    "point-2d": {MASS: ()},
}


def packed(motion: str, values: Mapping[str, Any]) -> Array:
    """All its numbers in one row or, if any of them has one row a sample, in a stack."""
    parts = [
        np.reshape(values[name], (*np.shape(values[name])[: np.ndim(values[name]) - len(shape)], -1))
        for name, shape in SHAPES[motion].items()
    ]
    rows = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(part, (*rows, part.shape[-1])) for part in parts], axis=-1)


def as_inertia(given: object, shape: tuple[int, ...], samples: int | None) -> Array:
    """In space, a diagonal or one moment for every axis becomes a tensor. Each may come with one row a sample."""
    value = as_array(INERTIA, given)
    if not shape:
        if (value < 0).any():
            raise InputError(f"{INERTIA} must not be negative, got {value[value < 0][0]:g}")
        return value
    if value.shape != shape and value.shape in ((), (3,), (samples, 1), (samples, 3), (samples, 1, 1)):
        value = np.eye(3) * (value[..., None] if value.ndim == 2 else value)
    tensors = value.reshape(-1, 3, 3) if value.shape[-2:] == shape else np.empty((0, 3, 3))
    tensors = tensors[np.isfinite(tensors).all(axis=(1, 2))]
    slack = ROUNDING * np.abs(tensors).max(axis=(1, 2))
    for tensor in tensors[np.abs(tensors - tensors.swapaxes(1, 2)).max(axis=(1, 2)) > slack][:1]:
        raise InputError(f"{INERTIA} must be symmetric, got {tensor.tolist()}")
    for tensor in tensors[np.linalg.eigvalsh(tensors)[:, 0] < -slack][:1]:
        raise InputError(f"{INERTIA} has a negative principal moment: {tensor.tolist()}")
    return value
