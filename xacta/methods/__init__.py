"""The methods that ship with xacta, one a file."""

from xacta.method import Method
from xacta.methods.ac import AC
from xacta.methods.barycentre import Barycentre
from xacta.methods.closed_form import ClosedForm
from xacta.methods.dykstra import Dykstra
from xacta.methods.eac import EAC
from xacta.methods.improved_closed_form import ImprovedClosedForm
from xacta.methods.laval import Laval
from xacta.methods.min_norm_1 import MinNorm1
from xacta.methods.min_norm_2 import MinNorm2
from xacta.methods.min_norm_inf import MinNormInf
from xacta.methods.muller_puncture import MullerPuncture
from xacta.methods.nearest_corner import NearestCorner
from xacta.methods.ntnu import NTNU
from xacta.methods.puncture import Puncture
from xacta.methods.rac import RAC

__all__ = [
    "AC",
    "BUNDLED",
    "EAC",
    "NTNU",
    "RAC",
    "Barycentre",
    "ClosedForm",
    "Dykstra",
    "ImprovedClosedForm",
    "Laval",
    "MinNorm1",
    "MinNorm2",
    "MinNormInf",
    "MullerPuncture",
    "NearestCorner",
    "Puncture",
]

BUNDLED: tuple[type[Method], ...] = (
    EAC,
    RAC,
    AC,
    NTNU,
    Laval,
    ClosedForm,
    ImprovedClosedForm,
    Puncture,
    NearestCorner,
    MinNorm1,
    MinNorm2,
    MinNormInf,
    MullerPuncture,
    Barycentre,
    Dykstra,
)
