"""Robots, methods, constraints and moves that several tests share."""

import casadi as ca
import cvxpy as cp
import numpy as np

import xacta
from tests.reference import DATA

SAG = 0.35 * 9.81 / (8 * 0.02)  # N a metre of level span, for a cable of 0.35 kg/m that sags by 2%
POINT = xacta.Robot(
    motion="point-2d", anchors=[[-1, 1], [1, 1], [0, -1]], lower=1, upper=50, mass=1, gravity=[0, -9.81]
)
SQUARE = xacta.Robot(
    motion="point-2d", anchors=[[-1, -1], [1, -1], [1, 1], [-1, 1]], lower=1, upper=50, mass=1, gravity=[0, -9.81]
)
COMPILED = [xacta.EAC(), xacta.RAC(), xacta.AC(), xacta.NTNU(), xacta.Laval(), xacta.ClosedForm()]
COMPILED += [xacta.ImprovedClosedForm(), xacta.Puncture(), xacta.NearestCorner()]
METHODS = [xacta.AC(), xacta.RAC(k2=3), xacta.NTNU(p=1.5), xacta.Laval(), xacta.ClosedForm()]
METHODS += [xacta.ImprovedClosedForm(), xacta.Puncture(), xacta.NearestCorner()]


class Sag(xacta.Constraint):
    length: float = xacta.parameter(1.0, source="cable_length")

    def margin(self, tension, W):
        return tension - SAG * self.length * ca.sqrt(W[0, :] ** 2 + W[1, :] ** 2).T

    def twin(self, tension, W):
        return tension - SAG * self.length * np.hypot(W[0], W[1])


class Total(xacta.Constraint):
    most: float = 130.0
    unit: float = 1.0

    def margin(self, tension, W):
        return self.unit * (self.most - ca.sum1(tension))

    def twin(self, tension, W):
        return self.unit * (self.most - cp.sum(tension))


def square_leaving():
    """A four-cable square, on a move in which default EAC steps by its whole range."""
    return xacta.load_robot(DATA / "square.toml"), xacta.load_trajectory(DATA / "leave.toml")


def cogiro_leaving(rate=None):
    return xacta.load_robot("cogiro"), xacta.load_trajectory(DATA / "cogiro-out.toml", rate=rate)


def resting(robot, poses):
    """These poses at 1 kHz, as a sensor gives them for a platform that stands still."""
    return xacta.Trajectory(np.arange(len(poses)) / 1000, poses, 0 * poses, 0 * poses, coordinates=robot.coordinates)
