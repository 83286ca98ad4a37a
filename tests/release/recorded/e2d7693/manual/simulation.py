import xacta

distributor = xacta.Distributor(xacta.load_robot("ntnu"))
simulation = xacta.simulate(distributor, xacta.load_trajectory("circle-inside"), lag=0.01, bandwidth=20.0)
print(simulation)  # errors, slip, tension peaks and steps, and how many samples were not ok
print(simulation.position_error.max(), simulation.diverged)
figure = simulation.plot()  # also columns, write, write_video and write_mjcf
