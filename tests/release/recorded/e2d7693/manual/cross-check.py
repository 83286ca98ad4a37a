import casadi as ca
import cvxpy as cp
import xacta


class TotalTension(xacta.Constraint):
    most: float = 150.0

    def margin(self, tension, W):
        return self.most - ca.sum1(tension)

    def twin(self, tension, W):
        return self.most - cp.sum(tension)


robot = xacta.load_robot("ntnu")
path = robot.along(xacta.load_trajectory("circle-outside"))
problem = xacta.Problem(6, 5, 40, [TotalTension()], cables=8)
report = xacta.check(problem, xacta.EAC(), path.W[::700], path.w[::700])
assert report.passed, report

import runpy

solve = runpy.run_path("mine.py")["solve"]
robot, circle = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-outside", rate=5)
xacta.check(robot, xacta.EAC(), circle)  # xacta's own solver
xacta.check(robot, "any", solver=solve, every=100)  # your function, over the whole workspace
distributor = xacta.Distributor(robot)
xacta.check(distributor, circle, tensions="controller.csv")  # a table, with the distributor's method and safeguards
W, w = path.W[::700], path.w[::700]
xacta.check(problem, xacta.EAC(), W, w, solver=solve)  # arrays; add t=… if the samples have times
