"""A silent IPOPT that counts its iterations."""

from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.result import Status, Unsolved
from xacta.symbolic.declaration import Declaration

SILENT = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "error_on_fail": False}
CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Search_Direction_Becomes_Too_Small")
SETTINGS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # or an ipopt.opt in the working folder would change the answers
    "max_iter": 400,
    "tol": 1e-10,
    "acceptable_tol": 1e-9,
    "acceptable_iter": 5,
    "bound_relax_factor": 0.0,  # logarithms are evaluated at the bounds' inner side only
    "nlp_scaling_method": "none",
    "kappa_d": 0.0,
    "watchdog_shortened_iter_trigger": 1,  # next to the optimum, rounding makes the line search refuse good steps
    # On matrices this small, each call to MUMPS costs more than its arithmetic.
    "fast_step_computation": "yes",
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
}


class Budget:
    """The iterations that one solve has used, over all of its programs."""

    def __init__(self, limit: int | None) -> None:
        self.limit, self.used = limit, 0


class Nlp:
    """minimise cost over `variables`, with W, w, the declaration's parameters and `extra` as data."""

    def __init__(
        self,
        declaration: Declaration,
        budget: Budget,
        variables: list[Expression],
        cost: Expression,
        constraints: list[Expression],
        extra: list[Expression],
        **settings: Any,
    ) -> None:
        data = [
            declaration.flat_W,
            declaration.w,
            declaration.parameters,
            *(ca.vec(each.T) for each in extra),
        ]
        program = {
            "x": ca.vertcat(*variables),
            "p": ca.vertcat(*data),
            "f": cost,
            "g": ca.densify(ca.vertcat(ca.SX(0, 1), *constraints)),
        }
        limit = {} if budget.limit is None else {"max_iter": budget.limit}
        self._solver = ca.nlpsol("program", "ipopt", program, SILENT | {"ipopt": SETTINGS | settings | limit})
        self._budget = budget
        self._buffer, self._run = self._solver.buffer()  # converting the arguments takes as long as an iteration
        self._defaults = {"x0": 0.0, "p": 0.0, "lbx": -np.inf, "ubx": np.inf, "lbg": -np.inf, "ubg": np.inf}
        self._inputs = {name: np.zeros(self._solver.nnz_in(name)) for name in self._defaults}
        self._x = np.zeros(self._solver.nnz_out("x"))
        for name, array in self._inputs.items():
            self._buffer.set_arg(self._solver.index_in(name), memoryview(array))  # type: ignore[arg-type]
        self._buffer.set_res(self._solver.index_out("x"), memoryview(self._x))  # type: ignore[arg-type]

    def solve(self, data: list[Any], **bounds: Any) -> tuple[Array, bool]:
        """IPOPT's last iterate, and whether it met its tolerances. `bounds` are x0, lbx, ubx, lbg and ubg."""
        packed = np.concatenate([np.ravel(each) for each in data])
        if not (np.isfinite(packed).all() and np.isfinite(bounds.get("x0", 0)).all()):
            raise Unsolved(Status.NUMERICAL_ERROR)
        for name, value in (self._defaults | bounds | {"p": packed}).items():
            self._inputs[name][:] = value
        self._run()
        statistics, budget = self._buffer.stats(), self._budget
        budget.used += max(statistics["iter_count"], 0)
        stopped = statistics["return_status"] == "Maximum_Iterations_Exceeded"
        if budget.limit is not None and (stopped or budget.used > budget.limit):
            raise Unsolved(Status.MAX_ITERATIONS)
        return self._x.copy(), statistics["return_status"] in CONVERGED


def moving_tension(cables: int) -> tuple[Expression, Expression, Expression]:
    """The symbols of τ = start + basis · x: x, start and basis."""
    return ca.SX.sym("x", cables), ca.SX.sym("start", cables), ca.SX.sym("basis", cables, cables)


def padded(directions: Array) -> tuple[Array, Array]:
    """`directions` filled up to a square with zeros, and the bound on |x| that holds the filling at 0."""
    cables, count = directions.shape
    square = np.hstack([directions, np.zeros((cables, cables - count))])
    return square, np.where(np.arange(cables) < count, np.inf, 0)
