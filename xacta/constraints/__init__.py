"""The constraints that ship with xacta. They use the same extension point as a user's own."""

from xacta.constraints.no_slip import NoSlip

__all__ = ["NoSlip"]
