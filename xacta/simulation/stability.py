"""Whether a small error dies away, by the poles of the linear loop."""

import numpy as np

from xacta.simulation.drums import Drums
from xacta.simulation.machine import MachineModel
from xacta.simulation.model import Model
from xacta.simulation.modes import Linear, Modes, linearised
from xacta.simulation.scenario import Scenario
from xacta.simulation.winches import Response

POSES = 5  # along the move, at which a machine's loop is tried
ROUNDING = 1e-9
UNIT_MASS = Linear(np.eye(1), np.eye(1), np.zeros(1), np.zeros(1), np.zeros(1))


def is_stable(scenario: Scenario, model: Model) -> bool:
    law = scenario.bandwidth, scenario.period, scenario.response
    if not scenario.has_feedback:
        return True
    if not scenario.is_machine:
        return _dies_away(*law)
    steps, machine = scenario.few_steps(POSES), model if isinstance(model, MachineModel) else None
    desired, drums = scenario.desired(steps), machine.drums if machine else Drums(scenario.plant)
    stacks = linearised(scenario, desired, steps, drums), linearised(scenario, desired, steps)
    for k in range(len(steps)):
        plant, believed = (Linear._make(each[k] for each in stack) for stack in stacks)
        modes = Modes.of(believed, scenario.bandwidth)
        if not _dies_away(*law, plant, believed, machine.retardation if machine else None, modes, scenario.has_encoders):
            return False
    return True


def _dies_away(
    bandwidth: float,
    period: float,
    response: Response,
    plant: Linear = UNIT_MASS,
    believed: Linear = UNIT_MASS,
    retardation: float | None = None,
    modes: Modes | None = None,
    has_encoders: bool = False,
) -> bool:
    """With a `retardation`, torques drive the plant's elastic cables. With `modes`, the feedback is modal.

    Each signal below is the matrix that gives it from the state. `wound` is the cable that the winches have pulled in.
    """
    from scipy.linalg import expm

    (dof, cables), W = plant.W.shape, plant.W
    sizes = [dof] * 3 + [cables] * 7
    state = np.eye(sum(sizes))
    x, v, filtered, wound, winding, lagged, ringing, ringing_rate, held, last = np.split(state, np.cumsum(sizes[:-1]))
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
        error = -np.linalg.pinv(W.T) @ (wound - believed.compliance[:, None] * last) if has_encoders else -x
        change = taken @ (error - filtered)
        acceleration = proportional @ error + derivative @ change / period
        sampled.append((filtered, filtered + change))
    command = np.linalg.pinv(W) @ believed.M @ acceleration
    forward = believed.winch_mass[:, None] * W.T @ acceleration
    sampled += [(last, command), (held, command + (retardation is not None) * forward)]

    flow, sampling = (sum(signal.T @ value for signal, value in pairs) for pairs in (rates, sampled))
    step = expm(flow * period) @ sampling
    return bool(np.isfinite(step).all() and np.abs(np.linalg.eigvals(step)).max() < 1 + ROUNDING)
