import xacta

robot = xacta.load_robot("ntnu")
path = robot.along(xacta.load_trajectory("circle-outside"))
solver = xacta.Solver(robot.problem(), xacta.EAC(gamma=1e4))

result = solver.solve(path.W[0], path.w[0])  # starts from the previous solution
assert result.ok
print(result.tension, result.wrench_error, result.status, result.mu)

results = solver.solve_many(path.W, path.w)  # the same fields, one row a sample
print(results.error_norm.max())

solver.set(upper=35, gamma=500)  # from now on
solver.solve(path.W[0], path.w[0], {"upper": 30})  # for this sample
solver.solve_many(path.W, path.w, {"upper": 40 - 5 * path.t[:, None]})  # one row a sample
print(solver.parameters)

solver.set(active=[1, 1, 0, 1, 1, 1, 1, 1])
assert solver.solve(path.W[700], path.w[700]).tension[2] == 0
