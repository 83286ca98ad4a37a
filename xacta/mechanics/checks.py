"""What makes a robot physically possible. Each function returns its argument in the form that is stored."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array, as_finite
from xacta.errors import InputError
from xacta.options import spread

MAX_CABLES = 1000
STANDARD_GRAVITY = (0.0, 0.0, -9.81)
ROUNDING = 1e-6  # how far, relative to its largest entry, a typed inertia tensor may be from a possible one


def anchors(value: ArrayLike, dimension: int) -> Array:
    points = as_finite("anchors (one row a cable)", value, (None, dimension))
    if not 1 <= len(points) <= MAX_CABLES:
        raise InputError(f"a robot has from 1 to {MAX_CABLES} cables, got {len(points)}")
    return _frozen(points)


def cable_names(names: Sequence[str] | None, cables: int) -> tuple[str, ...]:
    """Cables without names are called by their numbers, so a name may not be another cable's number."""
    numbers = tuple(str(cable + 1) for cable in range(cables))
    if names is None:
        return numbers
    if len(names) != cables:
        raise InputError(f"cable_names must hold {cables} names, got {len(names)}")
    for number, name in zip(numbers, names, strict=True):
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise InputError(f"cable {number}: the name must be one line of text, got {name!r}")
        if name in numbers and name != number:
            raise InputError(f"cable {number}: the name {name!r} is the number of another cable")
        if list(names).count(name) > 1:
            raise InputError(f"two cables are named {name!r}")
    return tuple(names)


def mass(value: float) -> float:
    kilograms = float(as_finite("mass", value, ()))
    if kilograms <= 0:
        raise InputError(f"mass must be above 0, got {kilograms:g}")
    return kilograms


def max_rate(value: ArrayLike | None, cables: int) -> Array | None:
    """One rate a cable, with infinity for a cable that has no limit; `None` if none has."""
    rates = spread("max_rate", as_array("max_rate", np.inf if value is None else value), (cables,), "one per cable")
    if not (rates > 0).all():
        raise InputError(f"max_rate must be above 0, got {rates[~(rates > 0)][0]:g}")
    return _frozen(rates) if np.isfinite(rates).any() else None


def axial_stiffness(value: ArrayLike | None, cables: int) -> Array | None:
    if value is None:
        return None
    products = spread("axial_stiffness", as_finite("axial_stiffness", value), (cables,), "one per cable")
    if (products <= 0).any():
        raise InputError(f"axial_stiffness must be above 0, got {products.min():g}")
    return _frozen(products)


def attachments(value: ArrayLike | None, shape: tuple[int, ...], motion: str) -> Array:
    if value is None and not motion.startswith("point"):
        raise InputError(f"a {motion} robot needs attachments, one row a cable")
    return offset("attachments", value, shape, "")  # a platform that never turns may still have a size


def offset(name: str, value: ArrayLike | None, shape: tuple[int, ...], motion: str) -> Array:
    """Points of the platform, by default its origin."""
    points = np.zeros(shape) if value is None else as_finite(name, value, shape)
    if motion.startswith("point") and points.any():
        raise InputError(f"a {motion} robot does not turn, so it has no {name}; got {points.tolist()}")
    return _frozen(points)


def inertia(value: ArrayLike | None, motion: str) -> Array:
    """A symmetric 3 × 3 tensor with no negative principal moment; one number unless the robot is spatial."""
    if motion.startswith("point"):
        if value is not None and as_finite("inertia", value).any():
            raise InputError(f"a {motion} robot does not turn, so it has no inertia; got {value}")
        return _frozen(np.zeros(()))
    if value is None:
        raise InputError(f"a {motion} robot needs an inertia, in kg·m² about its centre of mass")
    tensor = as_finite("inertia", value)
    if motion == "planar" and tensor.ndim == 0:
        if tensor < 0:
            raise InputError(f"inertia must not be negative, got {tensor:g}")
        return _frozen(tensor)
    if tensor.shape not in ((3,), (3, 3)):
        forms = "one number, " * (motion == "planar") + "a 3 × 3 tensor or its diagonal"
        raise InputError(f"inertia must be {forms}, got {tensor.tolist()}")
    tensor = np.diag(tensor) if tensor.ndim == 1 else tensor
    slack = ROUNDING * np.abs(tensor).max()
    if np.abs(tensor - tensor.T).max() > slack:
        raise InputError(f"inertia must be symmetric, got {tensor.tolist()}")
    if (least := np.linalg.eigvalsh(tensor)[0]) < -slack:
        raise InputError(f"inertia has the negative principal moment {least:g}: {tensor.tolist()}")
    return _frozen(tensor[2, 2] if motion == "planar" else (tensor + tensor.T) / 2)


def gravity(value: ArrayLike | None, dimension: int) -> Array:
    if value is None and dimension == 2:
        raise InputError("a robot in a plane needs gravity: [0, -9.81] if y is up, [0, 0] if the plane is level")
    return _frozen(as_finite("gravity", STANDARD_GRAVITY if value is None else value, (dimension,)))


def pulleys(radii: ArrayLike, axes: ArrayLike | None, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """A radius and a unit axis for each cable; one of either stands for all. Radius 0 means no pulley."""
    sizes = as_finite("pulley_radii", radii)
    sizes = as_finite("pulley_radii", sizes if sizes.ndim else np.full(shape[0], sizes), shape[:1])
    ways = np.zeros(shape) if axes is None else as_finite("pulley_axes", axes)
    ways = as_finite("pulley_axes", np.tile(ways, (shape[0], 1)) if ways.ndim == 1 else ways, shape)
    norms = np.linalg.norm(ways, axis=1)
    if (sizes < 0).any():
        raise InputError(f"pulley_radii must not be negative, got {sizes.min():g}")
    for cable in np.flatnonzero((sizes > 0) & (norms == 0)):
        raise InputError(f"pulley_axes[{cable}] must be a non-zero vector, as that cable has a pulley")
    return _frozen(sizes), _frozen(ways / np.where(norms > 0, norms, 1)[:, None])


def _frozen(array: Array) -> Array:
    copy = np.array(array)
    copy.flags.writeable = False
    return copy
