"""The lines of a simulation's summary, each a label and a text."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.constraints import NoSlip
from xacta.mechanics import Robot
from xacta.mechanics.payload import MASS, PAYLOAD
from xacta.result import Results, Status
from xacta.runs import summary as run_summary
from xacta.runs.jumps import Steps
from xacta.runs.summary import Lines
from xacta.simulation.bases import Base
from xacta.simulation.controller import Located
from xacta.simulation.modes import Modes, linearised
from xacta.simulation.scenario import Scenario

INSTABILITY = "the bandwidth is too high for these winches and this control period; lower it, to under 1 / lag at first"
ROUNDING = 1e-9  # of the upper limit


def conditions(scenario: Scenario, t: Array) -> Lines:
    response, noise = scenario.response, scenario.noise
    winches = f"a lag of {1e3 * response.lag:g} ms" if response.lag else "no lag"
    if response.resonance:
        winches += f", and a resonance at {response.resonance:g} Hz with a damping ratio of {response.damping:g}"
    if scenario.drive != "tension":
        winches = f"{scenario.drive} drives on elastic cables, with {winches}"
    lines = [
        ("samples", f"{len(t):,}, from {t[0]:g} to {t[-1]:g} s, at {1 / scenario.period:g} Hz"),
        ("feedback", _feedback(scenario)),
        ("winches", winches),
    ]
    if scenario.has_encoders:
        lines.append(("sensing", f"encoders alone, with {scenario.encoder_counts:,} counts a turn"))
    if scenario.carries:
        masses = scenario.values(MASS, slice(len(t)))
        lines.append(("payload", " to ".join(f"{each:g}" for each in np.unique([masses.min(), masses.max()])) + " kg"))
    if changing := [name for name in scenario.schedule if name not in PAYLOAD]:
        lines.append(("in time", ", ".join(changing)))
    if priority := scenario.specification.priority:
        lines.append(("priority", repr(priority)))
    if settling_time := scenario.specification.safeguards.settling_time:
        lines.append(("settling", f"{settling_time:g} s"))
    if few := run_summary.too_few_cables(int((scenario.lost_from > t[-1]).sum()), scenario.plant.dof):
        lines.append(("note", few))
    if others := [each.label for each in scenario.plant.constraints if not isinstance(each, NoSlip)]:
        lines.append(("not simulated", f"{', '.join(others)}: only a controller can heed such a constraint"))
    if noise.any():
        sizes = ", ".join(f"{size:g}" for size in (noise if np.ptp(noise) else noise[:1]))
        lines.append(("noise", f"{sizes} m{' and rad' * ('rz' in scenario.plant.coordinates)}, seed {scenario.seed}"))
    if scenario.pushes is not None:
        pushed = scenario.trajectory.t[scenario.pushes.any(axis=1)]
        lines.append(("push", f"from {pushed[0]:g} to {pushed[-1] + scenario.period:g} s" if len(pushed) else "none"))
    for name, time in zip(scenario.plant.cable_names, scenario.lost_from, strict=True):
        if time <= t[-1]:
            lines.append(("break", f"cable {name} at {time:g} s, noticed {1e3 * scenario.fail_delay:g} ms later"))
    return lines


def _feedback(scenario: Scenario) -> str:
    if not scenario.has_feedback:
        return "none" if scenario.has_loop else "only the drives' own"
    bandwidth, steps = scenario.bandwidth, scenario.few_steps(50)
    if scenario.is_machine:
        allowed = Modes.of(linearised(scenario, scenario.desired(steps), steps), bandwidth).bandwidths
        allowed = allowed * scenario.detuning
        if allowed.min() < bandwidth:
            span = f"{allowed.min():.2g} to {allowed.max():.3g}"
            return f"a bandwidth of {span} rad/s, as the stretch and the drives allow"
    return f"a bandwidth of {bandwidth:g} rad/s ({bandwidth / (2 * np.pi):.3g} Hz)"


def located(scenario: Scenario, t: Array, q: Array, found: Located | None) -> Lines:
    """How well the encoders gave the true poses `q`."""
    lines = []
    if found and found.ok.any():
        error = np.hypot.reduce((found.pose - q)[found.ok, : scenario.plant.dimension], axis=1).max()
        residual = _number(1e3 * found.residual[found.ok].max())
        lines.append(
            ("located", f"within {_number(1e3 * error)} mm of the truth, with a residual of at most {residual} mm")
        )
    if found and not found.ok.all():
        lines.append(
            ("NOT LOCATED", f"for {(~found.ok).sum() * scenario.period:.4g} s, first at {t[found.ok.argmin()]:g} s")
        )
    return lines


def tracking(plant: Robot, t: Array, position_error: Array, angle_error: Array) -> Lines:
    def course(errors: Array, unit: str) -> str:
        peak, typical = f"at most {_number(errors.max())}{unit}", _number(np.sqrt(np.mean(errors**2)))
        return f"{peak}, at {t[errors.argmax()]:g} s; {typical}{unit} RMS; {_number(errors[-1])}{unit} at the end"

    lines = [("position error", course(1e3 * position_error, " mm"))]
    return lines + [("angle error", course(np.degrees(angle_error), "°"))] * ("rz" in plant.coordinates)


def slip(bases: Sequence[Base], t: Array, distances: Array) -> Lines:
    if not bases:
        return []
    sample, base = np.unravel_index(distances.argmax(), distances.shape)
    where = f"base {base + 1} of {len(bases)}, whose friction is {bases[int(base)].friction:g}"
    return [("slip", f"at most {_number(1e3 * distances.max())} mm, at {t[sample]:g} s, on {where}")]


def tensions(scenario: Scenario, t: Array, tension: Array, intact: NDArray[np.bool_]) -> Lines:
    """Of the true tensions."""
    plant = scenario.plant
    if not intact.any():
        return [("tensions", "none: every cable is off")]
    sample, cable = np.unravel_index(tension.argmax(), tension.shape)
    peak = f"with the peak on cable {plant.cable_names[cable]} at {t[sample]:g} s"
    lines = [("tensions", f"{tension[intact].min():.6g} to {tension.max():.6g} N, {peak}")]
    for label, where in (
        ("slack", (tension <= 0) & ((plant.lower > 0) | (scenario.drive != "tension"))),
        ("below limit", (tension > 0) & (tension < plant.lower - ROUNDING * plant.upper)),
        ("above limit", tension > (1 + ROUNDING) * plant.upper),
    ):
        lines += _spell(label, scenario, t, where & intact)
    return lines + _steps("largest step", scenario, t, tension, intact)


def commands(scenario: Scenario, t: Array, results: Results, commanded: NDArray[np.bool_], demands: Array) -> Lines:
    """Of what the distributor returned, and how much of it the winches refused."""
    exact, periods = int((results.status == Status.EXACT).sum()), np.full(len(t), scenario.period)
    counts = f"{exact:,} exact, {results.ok.sum() - exact:,} approximate, {(~results.ok).sum():,} not ok"
    refused = np.abs(demands - results.tension) > ROUNDING * scenario.plant.upper
    return [
        ("commands", counts),
        *_steps("commanded step", scenario, t, results.tension, commanded, of_commands=True),
        *run_summary.rate_limit(results, scenario.specification, periods),
        *_spell("saturated", scenario, t, refused & commanded),
    ]


def _steps(
    label: str, scenario: Scenario, t: Array, tension: Array, active: NDArray[np.bool_], of_commands: bool = False
) -> Lines:
    plant, max_rates = scenario.plant, scenario.specification.max_steps(np.ones(1))[0]
    steps = Steps.of(t, tension, active, np.arange(len(t)) > 0, plant.upper - plant.lower, max_rates)
    if not (step := steps.largest):
        return []
    size = f"{_number(step.size)} N in {1e3 * step.duration:.3g} ms"
    chatter = run_summary.chatter(steps, t, scenario.specification, plant.cable_names) if of_commands else []
    return [(label, f"{size}, on cable {plant.cable_names[step.cable]} at {t[step.sample]:g} s"), *chatter]


def _spell(label: str, scenario: Scenario, t: Array, where: NDArray[np.bool_]) -> Lines:
    """How long something held for any cable, and when it first did."""
    if not where.any():
        return []
    sample, cable = np.argwhere(where)[0]
    duration = where.any(axis=1).sum() * scenario.period
    return [(label, f"for {duration:.4g} s, first cable {scenario.plant.cable_names[cable]} at {t[sample]:g} s")]


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"
