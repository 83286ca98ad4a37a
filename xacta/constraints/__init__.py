"""The constraints that ship with xacta. They use the same extension point as a user's own."""

from xacta.constraints.min_stiffness import MinStiffness
from xacta.constraints.no_slip import NoSlip
from xacta.constraints.no_tipping import NoTipping
from xacta.constraints.power_limit import PowerLimit
from xacta.constraints.sag_limit import SagLimit
from xacta.constraints.support_load import SupportLoad
from xacta.constraints.torque_speed import TorqueSpeed
from xacta.problem import Constraint

__all__ = ["BUNDLED", "MinStiffness", "NoSlip", "NoTipping", "PowerLimit", "SagLimit", "SupportLoad", "TorqueSpeed"]

BUNDLED: tuple[type[Constraint], ...] = (
    MinStiffness,
    NoSlip,
    NoTipping,
    PowerLimit,
    SagLimit,
    SupportLoad,
    TorqueSpeed,
)
