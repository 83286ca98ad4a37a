import casadi as ca

class Ceiling(xacta.Constraint):
    """The higher the platform is, the less the cables may pull in all."""

    pose: float = xacta.parameter(source="pose")

    def margin(self, tension, W):
        return 6000 - 500 * self.pose[2] - ca.sum1(tension)
