import casadi as ca

class Derated(xacta.Constraint):
    """The first winch may pull less as it warms up."""

    heat: float = 0.5

    def margin(self, tension, W):
        return ca.interpolant("limit", "linear", [[0, 1, 2]], [700, 500, 300])(self.heat) - tension[0]
