"""The back ends, each imported only when it is asked for."""

from importlib import import_module

from xacta.backends.base import Backend

_CLASSES = {"newton": "Newton", "ipopt": "Ipopt", "clarabel": "Clarabel", "library": "Library"}
NAMES = tuple(_CLASSES)


def load(name: str) -> type[Backend]:
    backend: type[Backend] = getattr(import_module(f"xacta.backends.{name}.backend"), _CLASSES[name])
    return backend
