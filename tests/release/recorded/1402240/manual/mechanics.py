import xacta

robot = xacta.load_robot("cogiro")
samples = robot.along(xacta.load_trajectory("cogiro"))
results = xacta.Solver(robot.problem(), xacta.EAC()).solve_many(samples.W, samples.w)

hoist = xacta.Robot(motion="point-2d", anchors=[[-1, 2], [1, 2]], lower=1, upper=100, mass=2, gravity=[0, -9.81])
heavier = hoist.replace(mass=5)

import numpy as np

sway = xacta.Trajectory.from_function(lambda t: [0.5 * np.sin(t), 0, 2], duration=5, rate=1000)
logged = xacta.Trajectory(sway.t, sway.q)  # also qd, qdd, external, anchors, smooth
fine = sway.at(np.linspace(1, 1.1, 1001))  # any times within its span

def rolling(t):
    return robot.anchors + np.array([0.1, 0, 0]) * t


convoy = xacta.Trajectory.from_function(lambda t: [0.1 * t, 0, 2], duration=5, anchors=rolling)
samples = robot.along(convoy)
