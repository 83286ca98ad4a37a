"""`xacta.studies.check.replay` is a public name. The cross-check itself is in `xacta.crosscheck`."""

from xacta.crosscheck.check import check, replay

__all__ = ["check", "replay"]
