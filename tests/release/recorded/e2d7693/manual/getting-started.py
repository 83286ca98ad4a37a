import xacta

robot, trajectory = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-outside")
distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot))

run = distributor.run(trajectory)
print(run)  # the summary of the command
print(run.t, run.tension, run.ok, run.error_norm)  # one row a sample
print(run[run.outside])  # a slice or a mask gives another run
run.write("tensions.csv")
figure = run.plot()

result = distributor.step(run.q[0], run.qd[0], run.qdd[0], external=[0, 0, 1, 0, 0, 0])
assert result.ok
print(result.tension, result.wrench_error, result.status)

distributor.set(upper=35, gamma=500)
print(distributor.parameters)
distributor.reset()  # the next step starts cold

assert distributor.run(trajectory, fail={2: 1.3}).tension[-1, 2] == 0

distributor.set(active=[1, 1, 0, 1, 1, 1, 1, 1])
assert distributor.step(run.q[700], run.qd[700], run.qdd[700]).tension[2] == 0

path = robot.along(trajectory)  # here, only a source of W and w
solver = xacta.Solver(xacta.Problem(dof=6, lower=5, upper=40, cables=8), xacta.EAC(gamma=1e4))

result = solver.solve(path.W[0], path.w[0], {"upper": 30})  # a parameter for this sample only
results = solver.solve_many(path.W, path.w, {"upper": 40 - 5 * path.t[:, None]})  # one row a sample
