import cvxpy as cp
import casadi as ca

class NearLevel(xacta.EAC):
    level: float = 10.0  # N
    pull: float = 0.05  # 1/N²

    def objective(self, tension, lower, upper):
        return self.pull * ca.sumsqr(tension - self.level)

    def twin(self, tension, error, lower, upper):
        return self.pull * cp.sum_squares(tension - self.level)


robot, trajectory = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-outside")
near, plain = (xacta.Distributor(robot, method).run(trajectory) for method in (NearLevel(), xacta.EAC()))
assert near.tension.mean() < plain.tension.mean() - 2
assert xacta.check(robot, NearLevel(), trajectory, every=700).passed

upright = xacta.Distributor(robot, xacta.EAC(wrench_weights=[1, 1, 100, 1, 1, 1])).run(trajectory)
assert abs(upright.wrench_error[:, 2]).max() < abs(plain.wrench_error[:, 2]).max() / 100
