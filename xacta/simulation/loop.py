"""`simulate`: from its arguments to a scenario, and through the loop."""

from typing import Literal

from numpy.typing import ArrayLike

from xacta.arguments import specification_of
from xacta.arrays import as_count
from xacta.distributor import Distributor
from xacta.engine.schedule import InTime
from xacta.engine.series import Failures, loss_times
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.motion import check_fit
from xacta.mechanics.trajectory import positive
from xacta.progress import Progress, progress_bar
from xacta.simulation import checks as checked
from xacta.simulation.running import Loop
from xacta.simulation.scenario import ENCODER_COUNTS, Scenario
from xacta.simulation.simulation import Simulation
from xacta.simulation.winches import Response


def simulate(
    distributor: Distributor,
    trajectory: Trajectory,
    plant: Robot | None = None,
    lag: float = 0.01,
    bandwidth: float = 20.0,
    fail: Failures | None = None,
    *,
    drive: Literal["tension", "torque", "position"] = "tension",
    sensing: Literal["pose", "encoders"] = "pose",
    encoder_counts: int = ENCODER_COUNTS,
    parameters: InTime | None = None,
    fail_delay: float = 0.01,
    resonance: float | None = None,
    damping: float = 0.1,
    noise: ArrayLike = 0.0,
    seed: int = 0,
    push: checked.Push | None = None,
    max_deviation: float | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Follow a trajectory in closed loop, with a robot that MuJoCo simulates. It needs the extra `sim`.

    Once every `distributor.period`, a computed-torque law asks `distributor.step` for the acceleration

        qdd = qdd_desired + 2 bandwidth (qd_desired − qd) + bandwidth² (q_desired − q)

    at the measured q and qd. The winches get the tensions that it returns, also those that are not ok. The platform
    starts on the trajectory. The winches start at the first tensions, or at those of the last `distributor.reset`.

    Position drives close their own loops, so with them the distributor gets the desired motion, with no PD term.
    With torque drives or encoders, feedback passes through the cables' stretch. Each of the platform's vibrations on
    them then gets a bandwidth of its own, up to `bandwidth`, that keeps the loop stable. The summary gives them.

    Args:
        distributor: The controller's robot, method and constraints. A copy does the work, so it is left as it is.
        trajectory: The desired motion. It is evaluated at the control steps, whatever its own samples are. Its
            external wrench and its moving anchors act on the plant, and the controller knows them.
        plant: The robot that is simulated. Its `NoSlip` constraints become bases on a floor. By default it is the
            robot that the controller believes in, with the distributor's present limits and constraints.
        lag: The time constant in s with which a winch follows its command, or 0.
        bandwidth: The natural frequency of the critically damped PD term, in rad/s and not in Hz. 0 is no feedback.
        fail: Cables that break, each by its index from 0 or its name, with the time in s.
        drive: What the drives follow. `"tension"` is an ideal winch on a cable that does not stretch. `"torque"` and
            `"position"` take the result's `motor_torque`, or its `motor_angle` and `motor_speed`. They turn the
            plant's `winches`, whose cables stretch by its `axial_stiffness`, and go slack.
        sensing: What the controller measures: the `"pose"`, or only the motors' `"encoders"`, from which it locates
            the platform.
        encoder_counts: The counts of an encoder in one turn of its motor.
        parameters: Parameters that change in time, as in `Distributor.run`. The plant carries the distributor's
            payload, and what is added to that already moves with the platform.
        fail_delay: The time in s from a break until the controller switches that cable off.
        resonance: The frequency in Hz at which each winch rings, besides its lag. By default it does not.
        damping: The damping ratio of that resonance.
        noise: The standard deviation of white noise on the measured pose, in m and rad: one number, or one a
            coordinate. It reaches the velocity through a differentiator that cuts off at 10 times the bandwidth.
        seed: The seed of the noise.
        push: A function from the time in s to a wrench that the controller does not know of. It has one number a
            coordinate, in N and N·m, in the world frame and about the platform's origin.
        max_deviation: The position error in m at which the run has diverged, and stops. By default it is a fifth of
            the frame's diagonal. An angle that is 1 rad off stops it too.
        progress: A function that is told `(done, total)`. By default a long run shows a bar.

    Returns:
        What happened, with one sample a control step. Check `passed`.

    Raises:
        InputError: An argument is not valid, or the plant or the trajectory does not fit the distributor's robot.
        UnsupportedError: MuJoCo is not installed, or the plant or the trajectory has something that cannot be
            simulated.
    """
    if not isinstance(distributor, Distributor | Specification):
        raise InputError(f"distributor must be an xacta.Distributor, as in Distributor(robot), got {distributor!r}")
    specification = specification_of(distributor).ready_for(parameters)
    believed, period = specification.robot, specification.period
    assert believed is not None
    if plant is None:
        plant = checked.as_believed(specification)
    checked.check_plant(plant, believed)
    check_fit(believed, trajectory)
    steps = checked.at_control_steps(trajectory, period)
    checked.check_pitch(believed, steps)
    response = Response(
        checked.not_negative("lag", lag),
        None if resonance is None else positive("resonance", resonance),
        checked.not_negative("damping", damping, checked.MAX_DAMPING),
    )
    scenario = Scenario(
        believed=believed,
        specification=specification,
        plant=plant,
        trajectory=steps,
        period=period,
        bandwidth=checked.not_negative("bandwidth", bandwidth, checked.MAX_BANDWIDTH),
        response=response,
        noise=checked.noise_of(believed, noise),
        seed=as_count("seed", seed, 0),
        pushes=checked.pushes_of(believed, push, steps.t, period),
        lost_from=loss_times(fail, believed.cable_names, steps.t),
        fail_delay=checked.not_negative("fail_delay", fail_delay),
        max_deviation=checked.usual_deviation(plant, steps)
        if max_deviation is None
        else positive("max_deviation", max_deviation),
        drive=drive,
        sensing=sensing,
        encoder_counts=as_count("encoder_counts", encoder_counts),
        schedule=checked.schedule_of(specification, parameters, trajectory, steps),
    )
    checked.check_machine(scenario)
    with progress_bar("Simulating", progress) as report:
        loop = Loop(scenario)
        return Simulation(loop.scenario, loop.run(report))
