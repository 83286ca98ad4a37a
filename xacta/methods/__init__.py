"""The methods that ship with xacta, one a file."""

from xacta.method import Method
from xacta.methods.ac import AC
from xacta.methods.eac import EAC
from xacta.methods.ntnu import NTNU
from xacta.methods.rac import RAC

__all__ = ["AC", "BUNDLED", "EAC", "NTNU", "RAC"]

BUNDLED: tuple[type[Method], ...] = (EAC, RAC, AC, NTNU)
