"""What a sweep prints: a table of its best settings, and its verdict."""

from dataclasses import asdict
from typing import Any

import numpy as np

from xacta.io.study_table import Column, Table
from xacta.studies.metrics.measure import columns
from xacta.studies.tune.advice import CLOSE, PAIRS, Advice, on_both_fronts
from xacta.studies.tune.measurements import ERROR, INSIDE, RATE, rounding_of
from xacta.studies.tune.pareto import unbeaten
from xacta.studies.tune.ranges import single_value

OTHER_ROWS = 10
COSTS = (("wrench error", ""), ("error inside", ""), ("largest rate", " N/s"))  # name and unit


def report(advice: Advice) -> str:
    tuning = advice.tuning
    failed = sum(each.failures > 0 for each in tuning.metrics)
    heading = (
        f"{len(tuning.settings):,} settings, {failed:,} with failed samples;"
        f" {len(tuning.outside):,} samples, {tuning.outside.sum():,} of them outside the workspace"
    )
    rows = [_row(advice, "as given", len(tuning.settings))]
    rows += [] if advice.index is None else [_row(advice, "recommended", advice.index)]
    rows += [_row(advice, "front" if advice.within[k] else "over budget", k) for k in _others(advice)]
    rows += [
        _row(each, f"settling {time:g} s", each.index)
        for time, each in advice.settled.items()
        if each.index is not None
    ]
    swept = [Column(name, name, "{:g}") for name in tuning.sweep]
    measured = [column for column in columns(tuning.cutoff) if column.name != "error_outside"]
    verdict = _why_none(advice) if advice.index is None else _verdict(advice, advice.index)
    return "\n".join([heading, str(Table([Column("", ""), *swept, *measured], rows)), *verdict, *_settling(advice)])


def _row(advice: Advice, label: str, index: int) -> dict[str, Any]:
    tuning = advice.tuning
    given = {name: single_value(tuning.method, name) for name in tuning.sweep}
    metrics = asdict([*tuning.metrics, tuning.as_given][index])
    zeros = {name: 0.0 for name in ("error", "error_inside") if metrics[name] <= rounding_of(tuning)}
    return {"": label, **[*tuning.settings, given][index], **metrics, **zeros}


def _others(advice: Advice) -> list[int]:
    """Some unbeaten settings by falling rate, which differ clearly in rate, and visibly in an error."""
    costs = advice.costs
    rate, kept = costs[:, RATE], [] if advice.index is None else [advice.index]
    on_one = unbeaten(costs) & (unbeaten(costs[:, PAIRS[0]]) | unbeaten(costs[:, PAIRS[1]]))
    preferred = np.lexsort((costs[:, INSIDE], ~on_both_fronts(costs)))
    for index in preferred[on_one[preferred] & (preferred < len(costs) - 1)].tolist():
        if ((rate[kept] > CLOSE * rate[index]) | (rate[index] > CLOSE * rate[kept])).all():
            kept.append(index)
    shown = {}  # of those whose errors print alike, the one of least rate
    for index in sorted(kept, key=lambda index: -rate[index]):
        shown[f"{costs[index, ERROR]:.4g} {costs[index, INSIDE]:.3g}"] = index
    others = [index for index in shown.values() if index != advice.index]
    return [others[round(k)] for k in np.linspace(0, len(others) - 1, min(OTHER_ROWS, len(others)))]


def _settling(advice: Advice) -> list[str]:
    time, best = advice.best
    if time is None:
        return ["On this move, no settling time lowers the rate by a fifth within the budgets."] * bool(advice.settled)
    return [f"Better, with a settling time of {time:g} s, at {_number(best.rate, ' N/s')}: {best.method!r}"]


def _number(value: float, unit: str) -> str:
    return Column("", "", "{:.4g}").show(value) + unit


def _budgets(advice: Advice) -> str:
    pairs = zip(COSTS, advice.budgets, strict=True)
    return " and ".join(f"the {name} within {_number(most, unit)}" for (name, unit), most in pairs if most < np.inf)


def _why_none(advice: Advice) -> list[str]:
    tuning, costs = advice.tuning, advice.costs[:-1]
    if np.isnan(costs).all():
        lines = ["No recommendation: every setting has failed samples."]
        if tuning.max_error is not None:
            lines.append(
                f"A sample fails if its wrench error is above the max_error of {tuning.max_error:g}."
                " Tune without it to see the least error that this move allows."
            )
        return lines
    least = [
        f"The least {name} is {_number(np.nanmin(costs[:, k]), COSTS[k][1])}."
        for k, name in enumerate(("error", "error inside", "rate"))
        if advice.budgets[k] < np.inf
    ]
    lines = [" ".join([f"No setting keeps {_budgets(advice)}.", *least])]
    if advice.within[-1]:
        lines.append("The method as given does, but it is not in the sweep.")
    elif np.nanmin(costs[:, RATE]) > advice.budgets[RATE]:
        lines.append("A rate limit (--max-rate, or max_rate in Python) holds any setting to a rate.")
    return lines


def _verdict(advice: Advice, index: int) -> list[str]:
    tuning, costs, setting = advice.tuning, advice.costs, advice.setting
    lines = [f"Recommended, with {_budgets(advice)}: {advice.method!r}"]
    for cost, pair in enumerate(PAIRS):
        own, all_rows = costs[index, pair], costs[:, pair]
        better = (all_rows <= own).all(axis=1) & (all_rows < own).any(axis=1)
        if (better & advice.within).any():
            lines.append(f"Another setting has the same rate and less {COSTS[cost][0]}, but more {COSTS[1 - cost][0]}.")
        elif better.any():
            lines.append(f"Only settings that break a budget do better in both {COSTS[cost][0]} and rate.")
    if costs[index, ERROR] == 0 and not tuning.outside.any():
        lines.append("This move stays inside the workspace. Tune on one that leaves it or loses a cable too.")
    elif not setting:
        lines.append("That is the method as given: the sweep does not improve on it.")
    elif edges := [name for name, v in tuning.sweep.items() if len(v) > 2 and setting[name] in (v[0], v[-1])]:
        lines.append(f"That is at the edge of the sweep in {', '.join(edges)}; a wider one may do better.")
    return lines
