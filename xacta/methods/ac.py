"""The analytic centre."""

from xacta.method import BarrierMethod


class AC(BarrierMethod):
    """Analytic centre: exact and smooth inside the workspace, `INFEASIBLE` outside.

        minimise −Σ c_k log g_k(τ)   subject to   W τ = w

    The margins g_k, in N, are τ_i − lower_i, upper_i − τ_i and those of the constraints.
    Source: Dona', Di Paola, Trevisani, Zoppi, "X-ACTA", section IV, which credits Di Paola et al. (2024).

    The answer is `EXACT` wherever some tensions meet the wrench strictly within the limits and the constraints.

    Raises:
        InputError: An option is unknown, or its value is not allowed.
    """
