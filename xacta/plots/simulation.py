"""A closed loop over time: tracking errors, tensions and slip."""

from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xacta.arrays import Array
from xacta.plots.series import draw_line, mark, shade
from xacta.plots.style import COLOURS, Entries, figure
from xacta.plots.tensions import LIMITED, NOT_OK, draw_limits, draw_lines, draw_tensions, finish_panels
from xacta.result import Status

if TYPE_CHECKING:
    from xacta.simulation.simulation import Record, Simulation

LEAST_SCALE = 0.01  # mm or degrees: an axis that magnified less than this would show only rounding


def plot_simulation(path: str | PathLike[str] | None, simulation: "Simulation", record: "Record", title: str) -> Figure:
    t, commands, turns = simulation.t, simulation.commands, "rz" in simulation.plant.coordinates
    heights = [1.4] + [1.0] * turns + [2.6] + [1.3] * bool(record.model.bases)
    with figure(path, 8.5, 1, layout=None) as drawing:
        panels = drawing.subplots(len(heights), sharex=True)
        errors, pulls = panels[0], panels[1 + turns]
        entries: dict[Axes, Entries] = {errors: [], pulls: draw_true_tensions(pulls, simulation)}
        draw_error(errors, t, 1e3 * simulation.position_error, "position error\n[mm]")
        if turns:
            draw_error(panels[1], t, np.degrees(simulation.angle_error), "angle error\n[°]")
        if record.model.bases:
            entries[panels[-1]] = draw_slip(panels[-1], simulation)
        if commands.limited.any():
            entries[pulls].append((mark(pulls, t, commands.limited, LIMITED), "rate limited"))
        inexact = commands.status != Status.EXACT
        if inexact.any() and not inexact.all():  # some methods are never exact
            shades = [shade(panel, t, inexact) for panel in panels]
            entries[errors].append((shades[0], "wrench not met"))
        if not simulation.ok.all():
            entries[errors].append((mark(errors, t, ~simulation.ok, NOT_OK), "not ok"))
        for sample, cable in np.argwhere(record.intact[:-1] & ~record.intact[1:]):
            lines = [panel.axvline(t[sample + 1], color="0.3", lw=0.9, ls=":") for panel in panels]
            entries[errors].append((lines[0], f"cable {simulation.plant.cable_names[cable]} breaks"))
        if simulation.diverged:
            (cross,) = errors.plot(t[-1], 1e3 * simulation.position_error[-1], "X", color=NOT_OK, ms=8, clip_on=False)
            entries[errors].append((cross, f"diverged\nat {t[-1]:g} s"))
        finish_panels(drawing, t, [entries.get(panel, []) for panel in panels], heights, title)
    return drawing


def draw_true_tensions(axes: Axes, simulation: "Simulation") -> Entries:
    entries = draw_tensions(axes, simulation.t, simulation.tension, simulation.plant.cable_names)
    return entries + draw_limits(axes, simulation.plant.problem(), [simulation.tension])


def draw_error(axes: Axes, t: Array, errors: Array, label: str) -> None:
    draw_line(axes, t, errors, color=COLOURS[-1])
    _from_zero(axes, errors, label)


def draw_slip(axes: Axes, simulation: "Simulation") -> Entries:
    slip = 1e3 * simulation.slip
    entries = draw_lines(axes, simulation.t, ((f"base {k + 1}", column) for k, column in enumerate(slip.T)))
    _from_zero(axes, slip, "slip [mm]")
    return entries


def _from_zero(axes: Axes, values: Array, label: str) -> None:
    top = np.max(values, where=np.isfinite(values), initial=LEAST_SCALE)
    axes.set(ylim=(-0.04 * top, 1.1 * top), ylabel=label)
