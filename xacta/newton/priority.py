"""The blocks that find a priority's Q and weigh the wrench error with it. They run only where it is needed."""

import casadi as ca

from xacta.arrays import Expression
from xacta.method import TwoStageMethod
from xacta.methods import EAC, Laval
from xacta.methods.holding import holder_of, holder_parameters
from xacta.methods.rate_limit import NearestWithinReach
from xacta.newton.stages import Stages, add_stages
from xacta.result import Status
from xacta.symbolic.algebra import both, finite, graded
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.priority import clear_of_margins, clear_of_singular_poses
from xacta.symbolic.program import FINISH, Block, Program, Translation
from xacta.symbolic.singularity import least_singular_value

MEASURE, WEIGH, POSE = "measure_hold", "weigh", "pose"
HOLDER = "holder_"  # the prefix of the program that solves for `hold`


def posed(program: Program, weighed: bool) -> list[tuple[Expression, Expression]]:
    """The cells that hold the method's W and w, each with its value. There are none without a priority."""
    declaration = program.declaration
    if not declaration.priority:
        return []
    W, w = (_turned_Q(declaration) @ each if weighed else each for each in (declaration.live_W, declaration.w))
    return [(ca.vec(program.W.T), ca.vec(W.T)), (program.w, w)]


def _turned_Q(declaration: Declaration) -> Expression:
    """Q, or a matrix of the same cost whose small singular values have rows of their own.

    In a full Q they are differences of large entries, and the rounding of Q W would swamp them.
    """
    Q, dof, roots = declaration.weighed(ca.SX.eye(declaration.dof)), declaration.dof, _roots_of_cost(declaration)
    shape = ca.sparsify(ca.reshape(declaration.weighing, dof, dof).T).sparsity()
    if roots is None or shape.is_tril() or shape.is_triu():
        return ca.project(Q, shape)
    return ca.diag(1 / roots) @ graded(ca.diag(roots) @ Q)


def _roots_of_cost(declaration: Declaration) -> Expression:
    """D, if the cost of the wrench error e is a multiple of ‖D ∘ e‖², which no turn of D ∘ e changes."""
    method, formulas, error = declaration.method, declaration.formulas, declaration.error
    if isinstance(method, TwoStageMethod):
        return formulas.wrench_weights if type(method).compliance is EAC.compliance else None
    if isinstance(method, NearestWithinReach):
        return ca.SX.ones(error.numel())
    return ca.sqrt(formulas.slack_weights) if isinstance(method, Laval) and type(method).cost is Laval.cost else None


def pose(program: Program, block: Block, weighed: bool) -> None:
    for cells, value in posed(program, weighed):
        block.set(cells, value)


class Weighing:
    """A subroutine that sets Q. The method calls it, or else the rate limit does, so it runs at most once a sample."""

    def __init__(self, program: Program, begin: Block, differentiable: bool) -> None:
        self._program, self._differentiable = program, differentiable
        self.done, self._for_limit = program.register("weighed"), program.register("weighed_for_limit")
        self.regular = program.register("regular", None if program.declaration.asks_inside else 0)
        self.holder: tuple[Stages, Translation] | None = None
        self._entry = MEASURE if program.declaration.asks_inside else WEIGH
        begin.set(ca.vertcat(self.done, self._for_limit), 0)

    def precede(self, first: Block) -> None:
        """Add the blocks, on the way to the `first` one that is to see the weighed problem."""
        program, declaration = self._program, self._program.declaration
        program.preface(first, f"{first.name}_posed", "A wrench error is allowed from here on.").go(self._entry)
        inside, status = self._add_holder() if declaration.asks_inside else (ca.SX(0), ca.SX(Status.EXACT.value))

        block = program.block(WEIGH, "Find the priority's matrix Q.")
        Q, failed = ca.substitute(declaration.weighing, declaration.inside, inside), status != Status.EXACT.value
        block.set(declaration.flat_Q, Q)
        block.set(self.done, 1)
        block.set(program.status, ca.if_else(failed, status, program.status))
        block.go(FINISH, when=failed)
        block.go(program.failure(Status.NUMERICAL_ERROR), when=ca.logic_not(finite(Q, program.precision)))
        block.go(POSE)

        block = program.block(POSE, "Weigh W and w with Q.")
        pose(program, block, weighed=True)
        block.go(first.name)

    def precede_rate_limit(self, first: Block, when: Expression) -> None:
        """Have Q ready for the rate limit's `first` block, `when` that needs it."""
        block = self._program.preface(first, f"{first.name}_posed", "The rate limit needs Q too.")
        block.set(self._for_limit, 1)
        block.go(self._entry, when=both(when, ca.logic_not(self.done)))
        block.go(first.name)
        self._program.blocks[WEIGH].go(first.name, when=self._for_limit)

    def _add_holder(self) -> tuple[Expression, Expression]:
        """Solve for `hold`. Returns `inside` and the status of that solve, as the next block reads them."""
        program, declaration = self._program, self._program.declaration
        holder = Program(holder_of(declaration), program.precision)
        stages = add_stages(holder, holder.block("begin", "Start to solve for hold."), self._differentiable, True)
        band, regular = declaration.singular_band, ca.SX(1)
        if band is not None:
            least = least_singular_value(declaration.scaled_W, program.precision.epsilon)
            regular = clear_of_singular_poses(least, band)

        block = program.block(MEASURE, "Find how far inside the workspace hold is, unless W is all but singular.")
        block.set(self.regular, regular)
        block.set(holder.mu, regular == 0)
        block.set(holder.status, Status.EXACT.value)
        block.go(WEIGH, when=regular == 0)
        block.go(f"{HOLDER}begin")

        shared = holder_parameters(declaration, holder.declaration, declaration.symbols)
        shared |= {"W": declaration.flat_W, "w": declaration.hold}
        shared |= {"iterations": program.iterations, "max_iterations": program.max_iterations}
        self.holder = stages, program.embed(holder, HOLDER, shared, then=WEIGH)
        program.default_max_iterations += holder.default_max_iterations
        inner = holder.declaration  # at its answer, each dual is the inverse of its margin
        (clear,) = self.holder[1]([clear_of_margins(inner.counts * inner.formulas.threshold * stages[0].dual)])
        return ca.if_else(holder.mu == 0, self.regular * clear, 0), holder.status
