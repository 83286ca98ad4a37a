"""EAC against default NTNU, on the paper's circle and elsewhere: `python -m validation.against_ntnu [--docs]`."""

import warnings
from collections.abc import Iterator

import numpy as np

import xacta
from validation.moves import moves
from validation.pages import report, table
from xacta.arrays import Array
from xacta.errors import JumpWarning

SEED = 101  # no rule was tuned on it
FACTORS, SETTLING_TIME = (1, 10, 100), 0.1
COUNTS = ("Error inside", "Error outside", "Share above 10 Hz", "Step", "Acceleration")


def counts(distributor: xacta.Distributor, move: xacta.Trajectory) -> Array:
    comparison = xacta.compare(distributor, [distributor.method], move, runs=1)
    (metrics,), (results,) = comparison.metrics.values(), comparison.results.values()
    assert not metrics.failures
    smoothness = metrics.high_frequency_share, metrics.tension_rate, np.abs(np.diff(results.tension, 2, axis=0)).max()
    return np.array([metrics.error_inside, metrics.error_outside, *smoothness])


def contenders(robot: xacta.Robot, move: xacta.Trajectory) -> Iterator[tuple[str, xacta.Distributor]]:
    tuned = xacta.EAC.tuned_for(robot)
    yield "the paper's numbers", xacta.Distributor(robot)
    for factor in FACTORS:
        label = "tuned" + f", γ and η × {factor}" * (factor > 1)
        method = tuned.replace(gamma=factor * tuned.gamma, eta=factor * tuned.eta)
        yield label, xacta.Distributor(robot, method)
        yield f"{label}, settling", xacta.Distributor(robot, method, settling_time=SETTLING_TIME)
    settings = dict(xacta.tune(robot, tuned, move, runs=1).recommend_settings() or {})
    settling_time = settings.pop("settling_time", None)
    recommended = xacta.Distributor(robot, tuned.replace(**settings), settling_time=settling_time)
    yield "as `tune` recommends for the move", recommended


def ratios(robot: xacta.Robot, move: xacta.Trajectory) -> dict[str, Array]:
    theirs = counts(xacta.Distributor(robot, xacta.NTNU()), move)
    return {label: counts(distributor, move) / theirs for label, distributor in contenders(robot, move)}


def cells(values: Array) -> list[str]:
    return [f"{value:,.0f}" if value >= 99.5 else f"{value:.3g}" if value >= 1 else f"{value:.2g}" for value in values]


def main() -> None:
    with warnings.catch_warnings(action="ignore", category=JumpWarning):
        circle = ratios(xacta.load_robot("ntnu"), xacta.load_trajectory("circle-outside"))
        bed = [ratios(robot, move) for robot, move in moves(SEED)]
    rows = []
    for label in circle:
        found = np.array([each[label] for each in bed])
        rows.append(
            [label, *cells(np.exp(np.log(found).mean(axis=0))), f"{(found < 1).all(axis=1).sum()} of {len(bed)}"]
        )
    report(
        "paper.md",
        circle=table(
            ["EAC ÷ NTNU on `circle-outside`", *COUNTS], ([label, *cells(row)] for label, row in circle.items())
        ),
        robots=table(["EAC ÷ NTNU on other robots", *COUNTS, "Moves won on every count"], rows),
    )


if __name__ == "__main__":
    main()
