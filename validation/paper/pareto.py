"""The trade between wrench error and smoothness, and whether its outcome hinges on how the spectrum is taken."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import xacta
from validation.pages import table

from .claims import Claim, number
from .common import COLOURS, Array, figure, samples
from .spectra import OURS, SPECTRA
from .sweeps import METHODS, SWEEPS

NEAR_LEAST = (1.001, 1.01)  # two readings of how far the plateau of least error reaches
SAME_ERROR = 1.001  # so that two grids need not meet exactly
WIDER = "EAC, δ swept too"
SINGLE = {"suggested": ("EAC as suggested", "*", 8), "tuned": ("EAC.tuned_for(robot)", "D", 5)}  # name, marker, size


@dataclass(frozen=True)
class Cloud:
    """The largest error of each converged setting, and its share by each spectrum."""

    error: Array
    shares: dict[str, Array]

    @classmethod
    def of(cls, method: Any, sweep: Mapping[str, Any]) -> "Cloud":
        base, rows = samples("base"), []
        solver = xacta.Solver(base.robot.problem(), method)
        for values in product(*sweep.values()):
            solver.reset()
            results = solver.solve_many(base.W, base.w, dict(zip(sweep, values, strict=True)), warm_start=True)
            if results.ok.all():
                rows.append([results.error_norm.max(), *(share(results.tension) for share in SPECTRA.values())])
        error, *shares = np.transpose(rows)
        return cls(error, dict(zip(SPECTRA, shares, strict=True)))

    def smoothest(self, budget: float, spectrum: str = OURS) -> float:
        return float(self.shares[spectrum][self.error <= budget].min(initial=np.inf))

    def front(self, spectrum: str = OURS) -> Array:
        """Rows of (error, share), by rising error."""
        order = np.lexsort((self.shares[spectrum], self.error))
        points = np.column_stack([self.error, self.shares[spectrum]])[order]
        return np.asarray(points[np.diff(np.minimum.accumulate(points[:, 1]), prepend=np.inf) < 0])

    def matches(self, front: Array, spectrum: str = OURS) -> list[bool]:
        """For each point of another front, whether a setting here equals or beats it."""
        return [self.smoothest(SAME_ERROR * error, spectrum) <= share for error, share in front]

    def __or__(self, other: "Cloud") -> "Cloud":
        shares = {name: np.append(values, other.shares[name]) for name, values in self.shares.items()}
        return Cloud(np.append(self.error, other.error), shares)


def run() -> dict[str, Cloud]:
    clouds = {label: Cloud.of(METHODS[label], sweep) for label, sweep in SWEEPS.items()}
    coarse = {name: values[::2] for name, values in SWEEPS["EAC"].items()}
    clouds[WIDER] = clouds["EAC"] | Cloud.of(xacta.EAC(), coarse | {"delta": [0.01, 0.3, 1, 3]})
    clouds["suggested"] = Cloud.of(xacta.EAC(), {})
    clouds["tuned"] = Cloud.of(xacta.EAC.tuned_for(samples("base").robot), {})
    return clouds


def _least(clouds: dict[str, Cloud]) -> float:
    return float(min(cloud.error.min() for cloud in clouds.values()))


def _matches(clouds: dict[str, Cloud], label: str, spectrum: str = OURS) -> list[bool]:
    return clouds[label].matches(clouds["NTNU"].front(spectrum), spectrum)


def _count(matches: list[bool]) -> str:
    return f"{sum(matches)} of {len(matches)}"


def _ratios(clouds: dict[str, Cloud], label: str, spectrum: str = OURS) -> Array:
    """EAC's least share over NTNU's, on each reading of the plateau."""
    budgets = [reach * _least(clouds) for reach in NEAR_LEAST]
    return np.array([clouds[label].smoothest(b, spectrum) / clouds["NTNU"].smoothest(b, spectrum) for b in budgets])


def claims(clouds: dict[str, Cloud]) -> list[Claim]:
    matches, ratios = _matches(clouds, "EAC"), _ratios(clouds, "EAC")
    lost = clouds["NTNU"].front()[np.logical_not(matches), 0]
    crossing = f"; NTNU leads from {lost[0] / _least(clouds) - 1:.2%} above the least error" if lost.size else ""
    agree = [all(_matches(clouds, "EAC", spectrum)) == all(matches) for spectrum in SPECTRA]
    alike = [np.array_equal(_ratios(clouds, "EAC", spectrum) < 1, ratios < 1) for spectrum in SPECTRA]
    error, share = clouds["suggested"].front()[0]
    best = clouds["EAC"].smoothest(error)
    return [
        Claim(
            "EAC Pareto-dominates NTNU in error and smoothness",
            "At δ = 0.1, each point of NTNU's front has an EAC setting as smooth, with at most 0.1% more error",
            f"EAC matches {_count(matches)} points{crossing}. {_count(agree)} spectra give this verdict",
            [all(matches)],
        ),
        Claim(
            "Where the error is least, EAC is smoother",
            "At δ = 0.1, EAC's least share is below NTNU's: within 0.1% of the least error; within 1%",
            f"{number(ratios[0])} and {number(ratios[1])} times NTNU's. {_count(alike)} spectra give this verdict",
            (ratios < 1).tolist(),
        ),
        Claim(
            "γ = 500 and η = 1e-5 are possibly the best trade",
            "No other γ and η halve the share at no more error",
            f"error {error:.4f} with share {number(share)}; the sweep reaches {number(best)}",
            [best > share / 2],
        ),
    ]


def spectra_table(clouds: dict[str, Cloud]) -> str:
    titles = ["Points of NTNU's front that EAC matches", "Share, EAC ÷ NTNU, within 0.1%", "Within 1%"]
    rows = []
    for spectrum in SPECTRA:
        fixed, swept = (
            [
                _count(_matches(clouds, label, spectrum)),
                *(number(r, 3) for r in _ratios(clouds, label, spectrum)),
            ]
            for label in ("EAC", WIDER)
        )
        rows.append([spectrum, *(f"{one} ({other})" for one, other in zip(fixed, swept, strict=True))])
    return table(["Spectrum", *titles], rows)


def standing_table(clouds: dict[str, Cloud]) -> str:
    """Each single setting of EAC against the smoothest setting of NTNU that has no more error."""
    rows = []
    for label, (name, *_) in SINGLE.items():
        (error,), shares = clouds[label].error, clouds[label].shares
        ratios = {spectrum: share / clouds["NTNU"].smoothest(error, spectrum) for spectrum, (share,) in shares.items()}
        rows.append(
            [
                name,
                f"{error:.4f}, {error / _least(clouds) - 1:.2%} above the least",
                number(shares[OURS][0]),
                number(clouds["NTNU"].smoothest(error)),
                number(ratios[OURS], 3),
                _count([ratio < 1 for ratio in ratios.values()]),
            ]
        )
    titles = ["Largest error", "Share above 10 Hz", "NTNU's front there", "EAC ÷ NTNU", "Spectra by which EAC leads"]
    return table(["Setting", *titles], rows)


def draw(folder: Path, clouds: dict[str, Cloud]) -> None:
    least = _least(clouds)
    with figure(folder, "pareto", 10, 3.8) as drawing:
        whole, close = drawing.subplots(1, 2)
        for axes, reach in ((whole, 1.6), (close, 1.02)):
            for label in ("NTNU", "EAC", WIDER):
                cloud, colour = clouds[label], COLOURS[label.split(",")[0]]
                if label != WIDER:
                    axes.plot(cloud.error, cloud.shares[OURS], ".", color=colour, ms=4, alpha=0.45, mew=0)
                front = cloud.front()
                steps = np.vstack([front, [reach * least, front[-1, 1]]]).T
                name = "EAC, δ = 0.1" if label == "EAC" else label
                axes.step(*steps, "--" if label == WIDER else "-", where="post", color=colour, label=name)
            for label, (name, marker, size) in SINGLE.items():
                axes.plot(*clouds[label].front()[0], f"k{marker}", ms=size, label=name)
            axes.set(yscale="log", xlabel="largest wrench error", ylabel="share above 10 Hz")
            axes.set_xlim(least * (1 - (reach - 1) / 25), reach * least)
        floor = min(cloud.smoothest(1.02 * least) for cloud in clouds.values())
        close.set(title="(b) Within 2% of the least error", ylim=(floor / 2, 4 * clouds["suggested"].front()[0, 1]))
        whole.set_title("(a) The fronts; a dot is a setting")
        drawing.legend(*whole.get_legend_handles_labels(), loc="outside right upper")
