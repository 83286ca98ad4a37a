import xacta

robot = xacta.load_robot("ntnu")
trajectory = xacta.load_trajectory("circle-outside")
path = robot.along(trajectory)
solver = xacta.Solver(robot.problem())

found = solver.sensitivity(path.W[170], path.w[170])
print(found.result.tension)
print(found.w)  # ∂τ_i/∂w_j, m × n
print(found.W.shape)  # ∂τ_i/∂W_jk, m × n × m
print(found.parameters["gamma"], found.parameters["upper"].shape)

run = xacta.Distributor(robot).run(trajectory)
print(abs(run.tension_rate).max())

rates = solver.tension_rates(path.W, path.w, *path.rates())

with_power = xacta.Solver(robot.problem([xacta.PowerLimit(max_power=25)]))
speed, speed_rate = path.source("cable_speed"), path.source("cable_speed", rate=True)
rates = with_power.tension_rates(path.W, path.w, *path.rates(), {"speed": speed}, {"speed": speed_rate})

import casadi as ca

tension = solver.casadi_function("gamma")
w = ca.MX.sym("w", 6)
effort = ca.sumsqr(tension(path.W[170], w, 1e4))
print(ca.Function("slope", [w], [ca.gradient(effort, w)])(path.w[170]))
