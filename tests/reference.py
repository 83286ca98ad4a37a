"""The reference problems in data/, ready to solve."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import xacta

DATA = Path(__file__).parent / "data"


def lines(name):
    return [json.loads(line) for line in (DATA / f"{name}.jsonl").read_text().splitlines()]


def cases(name, *methods, constrained=False):
    """The lines of one file for some methods, with or without `no_slip`."""
    return [
        SimpleNamespace(
            id=f"{line['group']}-{number}",
            group=line["group"],
            problem=xacta.Problem(
                len(line["w"]),
                line["lower"],
                line["upper"],
                [xacta.NoSlip(**line["no_slip"])] if constrained else [],
            ),
            method=getattr(xacta, line["method"])(**line["options"]),
            W=np.array(line["W"]),
            w=np.array(line["w"]),
            tension=line["tension"],
            mu=line.get("mu"),
        )
        for number, line in enumerate(lines(name), start=1)
        if line["method"] in methods and ("no_slip" in line) == constrained
    ]


def miss(case, tension):
    """The largest distance from the expected tensions, as a share of the tension range."""
    return np.max(np.abs(tension - case.tension) / (case.problem.upper - case.problem.lower))
