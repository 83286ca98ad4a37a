import casadi as ca
import cvxpy as cp
import matplotlib.pyplot as plt

import xacta


class Heat(xacta.Constraint):
    """The winches share a cooler, so the root mean square of the tensions must stay below `rms`, in N."""

    rms: float = 16.0

    def margin(self, tension, W):
        return self.rms - ca.norm_2(tension) / tension.numel() ** 0.5

    def twin(self, tension, W):
        return self.rms - cp.norm(tension) / tension.size**0.5


if __name__ == "__main__":
    robot = xacta.load_robot("ntnu")
    path = robot.along(xacta.load_trajectory("circle-inside"))
    problem = robot.problem([Heat()])
    results = xacta.Solver(problem, xacta.EAC()).solve_many(path.W, path.w)
    plt.plot(path.t, results.tension, path.t, results.margins["heat"], "k--")
    plt.gca().set(xlabel="time [s]", ylabel="tensions, and the margin (dashed) [N]")
    plt.savefig("heat.png")
    print(xacta.check(problem, xacta.EAC(), path.W[::700], path.w[::700]))
