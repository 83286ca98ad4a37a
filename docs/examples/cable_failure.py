"""CoGiRo loses a cable in the middle of a move, and the other winches follow at their rate limit."""

import xacta

CABLE, TIME = 1, 5.0  # counted from 0; s

robot = xacta.load_robot("cogiro")
distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), max_rate=2000, settling_time=0.1)
run = distributor.run(xacta.load_trajectory("cogiro"), fail={CABLE: TIME})
print(run)
run.plot("cable_failure.png")
