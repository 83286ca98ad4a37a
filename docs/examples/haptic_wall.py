import numpy as np

import xacta

STIFFNESS = 2000  # N/m
NORMAL, DISTANCE = np.array([0.8, 0.6, 0]), 0.04  # the wall's, in m from the middle

robot = xacta.load_robot("haptic")
finger = robot.along(xacta.Trajectory.from_function(lambda t: [0.05 * np.cos(t + 4), 0.05 * np.sin(t + 4), 0.02], 6))
depth = np.maximum(finger.q @ NORMAL - DISTANCE, 0)
push = STIFFNESS * depth[:, None] * NORMAL  # the finger's force on the ring, which the strings are to balance
touch = xacta.Trajectory(finger.t, finger.q, finger.qd, finger.qdd, external=push)

distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), priority=xacta.KeepDirection(), max_rate=300)
run = distributor.run(touch)
print(run)
run.plot("haptic_wall.png")

report = xacta.check(distributor, touch, every=100)
assert report.passed, report
distributor.export("haptic_c", precision="single", trajectory=touch)
