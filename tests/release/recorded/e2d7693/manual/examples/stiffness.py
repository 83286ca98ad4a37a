import numpy as np

import xacta


class Sway(xacta.Constraint):
    """A cable resists a sideways shift by its tension over its length. Keep the sum above `least`, in N/m."""

    least: float = 100.0
    length: float = xacta.parameter(source="cable_length")

    def margin(self, tension, W):
        across = [(np.eye(3) - W[:3, [i]] @ W[:3, [i]].T) / self.length[i] for i in range(W.shape[1])]
        stiffness = sum(tension[i] * each for i, each in enumerate(across))
        return xacta.PositiveDefinite(stiffness - self.least * np.eye(3))

    twin = margin  # the same lines are valid CVXPY


if __name__ == "__main__":
    robot, trajectory = xacta.load_robot("cogiro"), xacta.load_trajectory("cogiro")
    distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), [Sway()])
    run = distributor.run(trajectory)
    run.plot("stiffness.png")
    print(xacta.check(distributor, trajectory, every=5000))
    distributor.export("stiff")
