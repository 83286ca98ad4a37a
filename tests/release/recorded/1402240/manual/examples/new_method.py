import casadi as ca
import cvxpy as cp

import xacta


class EvenLoad(xacta.BarrierMethod):
    """Share the load evenly: minimise spread · Σ (τ_i − mean τ)² + firmness · ‖W τ − w‖²."""

    spread: float = 0.5
    firmness: float = 1e4

    def objective(self, tension, lower, upper):
        return self.spread * ca.sumsqr(tension - ca.sum1(tension) / tension.numel())

    def slack_cost(self, error):  # leave this out to hold W τ = w exactly
        return self.firmness * ca.sumsqr(error)

    def twin(self, tension, error, lower, upper):  # optional: lets Clarabel check it too
        return self.spread * cp.sum_squares(tension - cp.mean(tension)) + self.firmness * cp.sum_squares(error)
