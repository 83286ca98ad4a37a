"""Both methods' parameters swept along the base trajectory: heat maps, least error and time."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from scipy.optimize import lsq_linear

import xacta

from .claims import Claim, number
from .common import Array, figure, samples

# The paper prints no ranges. These hold every setting that it names, and reach the plateau of least error.
SWEEPS: dict[str, dict[str, Array]] = {
    "NTNU": {"b": np.logspace(0, 8, 17), "epsilon": np.logspace(-6, 10, 17)},
    "EAC": {"gamma": np.logspace(0, 8, 17), "eta": np.logspace(-10, 6, 17)},
}
METHODS = {"NTNU": xacta.NTNU(), "EAC": xacta.EAC()}
SYMBOLS = {"b": "b", "epsilon": "ε", "gamma": "γ", "eta": "η"}


def run(label: str, every: int = 1, runs: int = 5) -> Any:
    base, sweep = samples("base"), {name: values[::every] for name, values in SWEEPS[label].items()}
    return xacta.tune(base.robot.problem(), METHODS[label], base.W, base.w, base.t, sweep=sweep, runs=runs)


def unavoidable_error(outside: Any) -> float:
    """The largest, over the samples, of the least ‖W τ − w‖ within the limits, by bounded least squares."""
    base = samples("base")
    limits = base.robot.lower, base.robot.upper
    fits = (lsq_linear(W, w, limits, "bvls") for W, w in zip(base.W[outside], base.w[outside], strict=True))
    return float(max(np.linalg.norm(fit.fun) for fit in fits))


def error_claim(tunings: dict[str, Any]) -> Claim:
    eac, ntnu = (np.nanmin(tunings[label].grid("error")) for label in ("EAC", "NTNU"))
    return Claim(
        "Both methods reach the same least error",
        "Base trajectory: the least of each sweep, within 1% of each other",
        f"EAC {eac:.4f}, NTNU {ntnu:.4f}; no tensions can do better than"
        f" {unavoidable_error(tunings['EAC'].outside):.4f}",
        [abs(eac / ntnu - 1) < 0.01],
    )


def time_claim(tunings: dict[str, Any]) -> Claim:
    mean, worst = (
        [1e6 * np.nanmedian(tunings[label].grid(metric)) for label in ("EAC", "NTNU")]
        for metric in ("mean_time", "worst_time")
    )
    failed = [np.isnan(tunings[label].grid("error")).sum() for label in ("EAC", "NTNU")]
    return Claim(
        "Over the sweeps, EAC is faster in the mean and slightly faster at worst",
        "Median over the settings: a lower mean time; a lower worst time",
        f"mean {number(mean[0], 3)} against {number(mean[1], 3)} µs; worst {number(worst[0], 3)} against"
        f" {number(worst[1], 3)} µs; unconverged settings {failed[0]} against {failed[1]}",
        [mean[0] < mean[1], worst[0] < worst[1]],
    )


def draw(folder: Path, tunings: dict[str, Any]) -> None:
    """One row a method. Both share each column's colour scale."""
    columns = (
        ("error", 1, "largest wrench error"),
        ("high_frequency_share", 1, "share above 10 Hz"),
        ("worst_time", 1e6, "worst time [µs]"),
        ("mean_time", 1e6, "mean time [µs]"),
    )
    colours = mpl.colormaps["viridis"].with_extremes(bad="0.75")
    with figure(folder, "sweeps", 11, 5.8) as drawing:
        panels = drawing.subplots(2, 4)
        for column, (metric, scale, title) in zip(panels.T, columns, strict=True):
            grids = [scale * tuning.grid(metric) for tuning in tunings.values()]
            norm = (LogNorm if "share" in metric else Normalize)(np.nanmin(grids), np.nanmax(grids))
            for axes, grid, (label, tuning) in zip(column, grids, tunings.items(), strict=True):
                across, up = (np.log10(values) for values in tuning.sweep.values())
                mesh = axes.pcolormesh(across, up, grid.T, cmap=colours, norm=norm)
                names = [f"log₁₀ {SYMBOLS[name]}" for name in tuning.sweep]
                axes.set(title=label, xlabel=names[0], ylabel=names[1], xlim=axes.get_xlim(), ylim=axes.get_ylim())
                axes.locator_params(integer=True, nbins=5)
            drawing.colorbar(mesh, ax=column, label=title, location="top", aspect=14, shrink=0.95)
        for ratio in (-6, -4, -2, 0):  # log10 of √ε / b
            panels[0, 0].axline((0, 2 * ratio), slope=2, color="white", lw=0.8, ls="--")
        panels[0, 0].set_title("NTNU; dashed: √ε / b constant")
