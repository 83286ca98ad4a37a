"""Five drones carry a load, and share it anew as one battery fades."""

import casadi as ca
import matplotlib.pyplot as plt
import numpy as np

import xacta

DRONE_MASS, GRAVITY = 1.5, np.array([0, 0, -9.81])  # kg, m/s²
MAX_THRUST, MAX_TILT = 32.0, np.radians(16)  # N, rad
bearings = np.radians([0, 72, 144, 216, 288])
FORMATION = np.column_stack([np.cos(bearings), np.sin(bearings), np.full(5, 2)])  # m, from the load


class Drones(xacta.Constraint):
    """A drone's thrust accelerates it, bears its weight and pulls its cable. The drone tilts to point it."""

    max_thrust: float = xacta.parameter(MAX_THRUST, "N", per="cable", above=0)
    flight: float = xacta.parameter(source="anchor_acceleration")

    def margin(self, tension, W):
        margins = {}
        for i in range(tension.numel()):
            thrust = DRONE_MASS * (self.flight[i, :].T - GRAVITY) + tension[i] * W[:, i]
            margins[f"thrust_{i + 1}"] = xacta.Cone(self.max_thrust[i], thrust)
            margins[f"tilt_{i + 1}"] = xacta.Cone(ca.tan(MAX_TILT) * thrust[2], thrust[:2])
        return margins


def load_at(t):
    return np.array([2 - 2 * np.cos(np.pi * t / 5), 2 * np.sin(np.pi * t / 5), 1])


def max_thrust_at(t):
    return [MAX_THRUST - 7 * (1 + np.tanh(t - 5)), *[MAX_THRUST] * 4]


robot = xacta.Robot(name="drones", motion="point-3d", anchors=load_at(0) + FORMATION, lower=1, upper=30, mass=4)
lap = xacta.Trajectory.from_function(load_at, 10, rate=200, anchors=lambda t: load_at(t) + FORMATION, name="a lap")
method = xacta.EAC.tuned_for(robot)
run = xacta.Distributor(robot, method, [Drones()]).run(lap, parameters={"max_thrust": max_thrust_at})
print(run)

W = robot.along(lap).W
thrust = DRONE_MASS * (lap.qdd - GRAVITY)[:, :, None] + W * run.tension[:, None, :]
figure = plt.figure(figsize=(9, 4), layout="constrained")
panels = figure.subplot_mosaic("AB;AC", per_subplot_kw={"A": {"projection": "3d"}})
panels["A"].plot(*lap.q.T, color="0.6")
for load in lap.q[[0, 670, 1330]]:
    for i, drone in enumerate(load + FORMATION):
        panels["A"].plot(*np.transpose([load, drone]), f"C{i}-X", markevery=[1], linewidth=1)
    panels["A"].plot(*load, "ks")
panels["A"].set(xlabel="x [m]", ylabel="y [m]", zticks=[1, 2, 3], aspect="equal")
panels["B"].plot(run.t, np.linalg.norm(thrust, axis=1))
panels["B"].plot(run.t, [max_thrust_at(t)[0] for t in run.t], "C0--", label="the most that drone 1 has")
panels["B"].set(ylabel="thrust [N]")
panels["C"].plot(run.t, np.degrees(np.arctan2(np.hypot(thrust[:, 0], thrust[:, 1]), thrust[:, 2])))
panels["C"].axhline(np.degrees(MAX_TILT), color="k", linestyle="--")
panels["C"].set(xlabel="time [s]", ylabel="tilt [°]")
panels["B"].legend(frameon=False)
figure.savefig("drones.png", dpi=120)
