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
