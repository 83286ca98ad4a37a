"""CoGiRo loses a cable in the middle of a move. Nothing is compiled again when it does."""

import matplotlib.pyplot as plt
import numpy as np

import xacta

CABLE, TIME = 1, 5.0  # counted from 0; s

robot = xacta.load_robot("cogiro")
path = robot.along(xacta.load_trajectory("cogiro"))
active = np.ones((len(path), robot.cables))
active[path.t >= TIME, CABLE] = 0

solver = xacta.Solver(robot.problem(), xacta.EAC(force_scale=50))
results = solver.solve_many(path.W, path.w, {"active": active})
print(results)

figure, (above, below) = plt.subplots(2, sharex=True, height_ratios=[3, 1], figsize=(8, 5), layout="constrained")
above.plot(path.t, results.tension, label=[f"cable {name}" for name in robot.cable_names])
above.axhline(robot.lower[0], color="grey", linestyle="--", label="lower limit")
above.set(title=f"CoGiRo loses cable {robot.cable_names[CABLE]} at {TIME:g} s", ylabel="tension [N]")
below.plot(path.t, results.error_norm, color="black")
below.set(xlabel="time [s]", ylabel="wrench error")
figure.legend(loc="outside right upper", frameon=False)
figure.savefig("cable_failure.png", dpi=110)
