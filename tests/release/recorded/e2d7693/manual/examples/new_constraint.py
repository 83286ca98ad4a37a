import casadi as ca
import cvxpy as cp

import xacta


class Heat(xacta.Constraint):
    """The winches share a cooler, so the root mean square of the tensions must stay below `rms`, in N."""

    rms: float = 16.0

    def margin(self, tension, W):
        return self.rms - ca.norm_2(tension) / tension.numel() ** 0.5

    def twin(self, tension, W):
        return self.rms - cp.norm(tension) / tension.size**0.5


if __name__ == "__main__":
    robot, trajectory = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-inside")
    distributor = xacta.Distributor(robot, xacta.EAC(), [Heat()])
    run = distributor.run(trajectory)
    run.plot("heat.png")
    print(xacta.check(distributor, trajectory, every=700))
