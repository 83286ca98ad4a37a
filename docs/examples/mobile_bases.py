"""Four carts hold a tool on eight cables, and only friction holds the carts. It needs the extra `sim`."""

import matplotlib.pyplot as plt
import numpy as np

import xacta

CARTS = [(-2, -2), (2, -2), (2, 2), (-2, 2)]  # m; each has a low and a high anchor
anchors = [[x, y, z] for x, y in CARTS for z in (0.2, 2.5)]
fixed = xacta.Robot(name="carts", motion="point-3d", anchors=anchors, lower=5, upper=300, mass=10)
grip = xacta.NoSlip(structures=[[0, 1], [2, 3], [4, 5], [6, 7]], mass=14, friction=0.5)
mobile = fixed.replace(constraints=[grip])
lap = xacta.Trajectory.from_function(lambda t: [0.6 * np.cos(t), 0.6 * np.sin(t), 1.2], 2 * np.pi, name="a lap")

unaware = xacta.Distributor(fixed, xacta.EAC.tuned_for(fixed))
aware = xacta.Distributor(mobile, xacta.EAC.tuned_for(mobile))
aware.set(safety_factor=1.1)  # leaves room for the winches' lag

simulations = {
    "as if the carts were fixed": xacta.simulate(unaware, lap, plant=mobile),
    "with NoSlip": xacta.simulate(aware, lap, plant=mobile),
}

figure, panels = plt.subplots(2, 2, figsize=(9, 4), sharex=True, sharey="row", layout="constrained")
for (top, bottom), (title, simulation) in zip(panels.T, simulations.items(), strict=True):
    print(simulation)
    top.plot(simulation.t, simulation.tension, linewidth=1)
    top.set(title=title, ylabel="tensions [N]")
    bottom.plot(simulation.t, 1e3 * simulation.slip)
    bottom.set(xlabel="time [s]", ylabel="each cart's slip [mm]")
figure.savefig("mobile_bases.png", dpi=120)
