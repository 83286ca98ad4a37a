"""The units that a table's header may name, and how many of each make the SI unit."""

import math
import re
import unicodedata

_TIMES = {"s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
_TIMES |= {"msec": 1e3, "millis": 1e3, "milliseconds": 1e3, "usec": 1e6, "microseconds": 1e6, "nanoseconds": 1e9}
_TIMES |= {"days": 1 / 86400}
_LENGTHS = {"m": 1.0, "cm": 1e2, "mm": 1e3, "um": 1e6, "in": 1 / 0.0254, "inch": 1 / 0.0254, "ft": 1 / 0.3048}
_LENGTHS |= {
    f"{prefix}{word}": count
    for prefix, count in (("", 1.0), ("centi", 1e2), ("milli", 1e3))
    for word in ("meters", "metres")
}
_ANGLES = {
    **dict.fromkeys(("rad", "radian", "radians"), 1.0),
    **dict.fromkeys(("deg", "°", "degree", "degrees"), 180 / math.pi),
    "mrad": 1e3,
    **dict.fromkeys(("rev", "turns"), 1 / math.tau),
}


def _rates(units: dict[str, float], order: int) -> dict[str, float]:
    power = str(order) if order > 1 else ""
    return {
        f"{unit}/{time}{power}": count / _TIMES[time] ** order
        for time in ("s", "sec", "min")
        for unit, count in units.items()
    }


# Letter case is ignored, so there is neither mN nor MN.
UNITS = {
    "time": _TIMES,
    "length": _LENGTHS,
    "angle": _ANGLES,
    "velocity": _rates(_LENGTHS, 1),
    "angular velocity": _rates(_ANGLES, 1) | {"rpm": 60 / math.tau},
    "acceleration": _rates(_LENGTHS, 2),
    "angular acceleration": _rates(_ANGLES, 2),
    "force": {"n": 1.0, "dan": 0.1, "kn": 1e-3, "lbf": 1 / 4.4482216152605},
    "moment": {"nm": 1.0, "nmm": 1e3, "knm": 1e-3},
    "pure number": {"": 1.0, "-": 1.0, "1": 1.0},
}


def per_si_unit(kind: str, unit: str) -> float | None:
    """How many `unit` make the SI unit of this kind of quantity; None if it is no such unit."""
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().replace("μ", "u")
    if kind == "time" and (rate := re.fullmatch(r"\s*(\d{1,9}(?:\.\d*)?)\s*hz\s*", plain)):  # frames at that rate
        return float(rate[1]) or None
    if kind == "time" and (period := re.fullmatch(r"\s*(\d{1,9}(?:\.\d*)?)\s*([a-z]+)\s*", plain)):  # or that far apart
        return _TIMES[period[2]] / float(period[1]) if period[2] in _TIMES and float(period[1]) else None
    return UNITS[kind].get(re.sub(r"[\s^*·⋅.\[\]()]", "", plain))


def examples(kind: str) -> str:
    named = {"force": "N, daN, kN, lbf", "moment": "N·m, N·mm, kN·m", "pure number": "none"}
    return named.get(kind) or ", ".join(list(UNITS[kind])[:8])
