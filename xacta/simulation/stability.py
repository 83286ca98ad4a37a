"""Whether a small error dies away, by the poles of the linear loop."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xacta.arrays import Array
from xacta.simulation.machine import MachineModel
from xacta.simulation.model import Model
from xacta.simulation.modes import Linear, Modes, linearised
from xacta.simulation.scenario import Scenario

POSES = 5  # along the move, at which a machine's loop is tried
MARGIN, NOTCHES = 2**0.5, 20  # in bandwidth, which is 2 in the proportional gain; how often it is applied at most
ROUNDING, DRIFT = 1e-9, 1e-6  # of a pole at 1. Too few cables leave a double one, whose rounding is the larger
UNIT_MASS = Linear(np.eye(1), np.eye(1), np.zeros(1), np.zeros(1), np.zeros(1))


def is_stable(scenario: Scenario, model: Model) -> bool:
    if scenario.has_feedback and scenario.is_machine:
        return _trial(scenario, model)(scenario.detuning)
    return not scenario.has_feedback or _dies_away(scenario)


def detuned(scenario: Scenario, model: Model) -> Scenario:
    """With a machine's bandwidths lowered, as one would tune them on the plant, until they could be `MARGIN` higher."""
    if not (scenario.has_feedback and scenario.is_machine):
        return scenario
    is_calm, factors = _trial(scenario, model), MARGIN ** -np.arange(NOTCHES)
    return replace(scenario, detuning=next((x for x in factors.tolist() if is_calm(MARGIN * x) and is_calm(x)), 1.0))


def _trial(scenario: Scenario, model: Model) -> Callable[[float], bool]:
    """Whether a machine's loop is stable along the move, by the factor on its bandwidths."""
    steps, retardation = scenario.few_steps(POSES), model.retardation if isinstance(model, MachineModel) else None
    desired = scenario.desired(steps)
    plants = [Linear._make(each) for each in zip(*linearised(scenario, desired, steps), strict=True)]
    masses = desired.quantity(scenario.believed.formulas, "mass_matrix", None, scenario.packed_payload(steps))
    cases = [(plant, M, Modes.of(plant, scenario.bandwidth)) for plant, M in zip(plants, masses, strict=True)]
    return lambda x: all(_dies_away(scenario, plant, M, retardation, modes.scaled(x)) for plant, M, modes in cases)


def _dies_away(
    scenario: Scenario,
    plant: Linear = UNIT_MASS,
    believed_mass: Array = UNIT_MASS.M,
    retardation: float | None = None,
    modes: Modes | None = None,
) -> bool:
    """With a `retardation`, torques drive the plant's elastic cables. With `modes`, the feedback is modal.

    Each signal below is the matrix that gives it from the state. `wound` is the cable that the winches have pulled in.
    """
    from scipy.linalg import expm

    (dof, cables), W = plant.W.shape, plant.W
    bandwidth, period, response = scenario.bandwidth, scenario.period, scenario.response
    sizes = [dof] * 3 + [cables] * 6
    state = np.eye(sum(sizes))
    x, v, filtered, wound, winding, lagged, ringing, ringing_rate, held = np.split(state, np.cumsum(sizes[:-1]))
    source = ringing if response.resonance else held
    pull = lagged if response.lag else source

    rates, kept = [(x, v)], [x, v]
    if response.lag:
        rates, kept = [*rates, (lagged, (source - lagged) / response.lag)], [*kept, lagged]
    if response.resonance:
        swing = np.tensordot(response.oscillator()[1], [ringing, ringing_rate, held], 1)
        rates, kept = [*rates, (ringing, ringing_rate), (ringing_rate, swing)], [*kept, ringing, ringing_rate]
    if retardation is None:
        tension, wound = pull, W.T @ x + plant.compliance[:, None] * pull
    else:
        tension = (wound - W.T @ x + retardation * (winding - W.T @ v)) / plant.compliance[:, None]
        net = pull - tension - plant.winch_damping[:, None] * winding
        rates, kept = [*rates, (wound, winding), (winding, net / plant.winch_mass[:, None])], [*kept, wound, winding]
    rates.append((v, np.asarray(np.linalg.solve(plant.M, W @ tension))))

    sampled = [(each, each) for each in kept]
    if modes is None:
        acceleration = -(bandwidth**2) * x - 2 * bandwidth * v
    else:
        proportional, derivative, taken = modes.gains(period)
        error = -np.linalg.pinv(W.T) @ wound if scenario.has_encoders else -x
        change = taken @ (error - filtered)
        acceleration = proportional @ error + derivative @ change / period
        sampled.append((filtered, filtered + change))
    command = np.linalg.pinv(W) @ believed_mass @ acceleration
    forward = plant.winch_mass[:, None] * W.T @ acceleration
    sampled.append((held, command + (retardation is not None) * forward))

    flow, sampling = (sum(signal.T @ value for signal, value in pairs) for pairs in (rates, sampled))
    step = expm(flow * period) @ sampling
    return bool(
        np.isfinite(step).all() and np.abs(np.linalg.eigvals(step)).max() < 1 + (ROUNDING if modes is None else DRIFT)
    )
