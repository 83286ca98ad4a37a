"""A crane whose drives follow a position takes on a load, and carries it. It needs the extra `sim`."""

import matplotlib.pyplot as plt
import numpy as np

import xacta

LOAD = 200  # kg
winch = xacta.Winch(drum_radius=0.0675, gear_ratio=3, inertia=5e-3, dead_length=5)
rigid = xacta.load_robot("cogiro").replace(winches=winch)
crane = rigid.replace(axial_stiffness=5e5)  # EA in N, about that of a steel rope of 4 mm


def ramp(t, start, end):
    """From 0 to 1, smoothly, and nearly all of it between those times."""
    return (1 + np.tanh(6 * (t - start) / (end - start) - 3)) / 2


move = xacta.Trajectory.from_function(lambda t: [2 * ramp(t, 3, 7), 0, 1 + ramp(t, 3, 7)], 8, name="a lift")
pick_up = {"payload_mass": lambda t: LOAD * ramp(t, 0.5, 2.5)}

simulations = {}
for title, model in {"as if the cables were rigid": rigid, "allowing for stretch": crane}.items():
    controller = xacta.Distributor(model, xacta.EAC.tuned_for(model))
    simulations[title] = xacta.simulate(controller, move, plant=crane, drive="position", lag=0, parameters=pick_up)

figure, panels = plt.subplots(2, 2, figsize=(9, 4), sharex=True, sharey="row", layout="constrained")
for (top, bottom), (title, simulation) in zip(panels.T, simulations.items(), strict=True):
    print(simulation)
    top.plot(simulation.t, simulation.tension, linewidth=1)
    top.set(title=title, ylabel="tensions [N]")
    bottom.plot(simulation.t, 1e3 * (simulation.q - simulation.q_desired)[:, 2], "k")
    bottom.set(xlabel="time [s]", ylabel="error in height [mm]")
figure.savefig("crane.png", dpi=120)
