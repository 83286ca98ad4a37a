import casadi as ca
import numpy as np

import xacta


class FreeMoment(xacta.Priority):
    """Give up the moment about `axis` before anything else, as a drill or a camera on a turntable may."""

    axis: float = xacta.parameter([0.0, 0.0, 1.0], "a unit vector along the world's axes")
    gain: float = 0.01

    def weights(self, W, w):
        moment = ca.vertcat(0, 0, 0, self.axis)
        return ca.SX.eye(6) - (1 - self.gain) * moment @ moment.T

    def twin(self, W, w):
        moment = np.append([0, 0, 0], self.axis)
        return np.eye(6) - (1 - self.gain) * np.outer(moment, moment)


if __name__ == "__main__":
    robot, rest = xacta.load_robot("cogiro"), np.zeros(6)
    for priority in (None, FreeMoment()):
        distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), priority=priority)
        result = distributor.step([2, 1, 2, 0, 0, 0], rest, rest, external=[0, 0, 0, 0, 0, 1500])
        print(priority, result.wrench_error.round())
