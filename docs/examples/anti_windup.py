import numpy as np

import xacta

robot, period, rest = xacta.load_robot("haptic"), 1e-3, np.zeros(3)
distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), priority=xacta.KeepDirection())
KP, KI, KD, UNWIND = 200, 2000, 3, 50  # N/m, N/(m·s), N·s/m and 1/s


def overshoot(unwind):
    """A hand holds the ring 3 cm from its target for half a second, and lets go. How far does it fly past, in m?"""
    position, velocity, integral, farthest = np.array([0.03, 0, 0]), rest, rest, 0
    for step in range(1000):
        force = integral - KP * position - KD * velocity
        result = distributor.step(position, rest, rest, external=-force)
        integral = integral + period * (unwind * result.wrench_error - KI * position)
        if step >= 500:
            velocity = velocity + period * (force + result.wrench_error) / robot.mass
            position = position + period * velocity
            farthest = max(farthest, -position[0])
    return farthest


print(f"overshoot: {overshoot(0):.3f} m when it winds up, and {overshoot(UNWIND):.3f} m when it does not")
