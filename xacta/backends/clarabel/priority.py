"""A priority's Q from its twin, and `inside` from its definition."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import betainc

from xacta.arrays import Array, as_array
from xacta.backends.clarabel.family import least_singular_value
from xacta.backends.weighing import Weighing
from xacta.errors import InputError
from xacta.priority import PREFIX
from xacta.problem import if_named
from xacta.symbolic.margins import call


class TwinWeighing(Weighing):
    """The quintic step is the regularised incomplete beta function I(3, 3)."""

    def matrix(self, W: Array, w: Array, values: Mapping[str, Array], inside: float) -> Array:
        twin = self.declaration.bound(PREFIX, values).twin
        found = call(twin, W.copy(), w.copy(), **if_named(twin, active=values["active"].copy(), inside=inside))
        Q = as_array(twin.__qualname__, found)
        if Q.shape not in ((len(w),), (len(w), len(w))):
            raise InputError(f"{twin.__qualname__} must give {len(w)} × {len(w)} numbers or a diagonal, got {Q.shape}")
        return Q if Q.ndim == 2 else np.diag(Q)

    def clear_of_singular_poses(self, W: Array, values: Mapping[str, Array]) -> float:
        band, forces = float(values["singular_band"]), self.declaration.problem.dimension
        least = least_singular_value(W * values["active"], forces, float(values["rms_lever_arm"]))
        return float(betainc(3, 3, np.clip(least / band - 1, 0, 1))) if band else 1.0

    def clear_of_margins(self, holder: Any, tension: Array, W: Array) -> float:
        margins, band = holder.margins_of(W), holder.values["delta"] * holder.values["force_scale"]
        least = np.linalg.norm(margins.at(tension)[margins.counted] / band, -8)
        return float(betainc(3, 3, np.clip((least - 1) / 4, 0, 1)))
