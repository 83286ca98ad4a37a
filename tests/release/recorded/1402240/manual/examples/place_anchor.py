"""Move two anchors, by gradient through the solver, until a move that left the workspace fits inside it."""

import casadi as ca
import numpy as np

import xacta

MOVED, REACH = [4, 6], 0.15  # cables, counted from 0; m along each axis

robot = xacta.load_robot("ntnu")
trajectory = xacta.load_trajectory("circle-outside")
solver = xacta.Solver(robot.problem(), xacta.EAC(delta=1.0))  # a wide band keeps a slope a little way inside
tension = solver.casadi_function()

opti = ca.Opti()
shift = opti.variable(3, len(MOVED))
anchors = ca.MX(robot.anchors.T)
anchors[:, MOVED] += shift
path, cost = robot.along(trajectory), ca.sumsqr(shift)
for q, w in zip(path.q[::50], path.w[::50], strict=True):
    W = robot.formulas.wrench_matrix(q, anchors)
    cost += 1e3 * ca.sumsqr(W @ tension(W, w) - w)
opti.minimize(cost)
opti.subject_to(opti.bounded(-REACH, ca.vec(shift), REACH))
opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
solution = opti.solve()

print(f"shifts in mm, after {solution.stats()['iter_count']} iterations:\n{np.round(1e3 * solution.value(shift).T)}")
for name, design in (("before", robot), ("after", robot.replace(anchors=solution.value(anchors).T))):
    path = design.along(trajectory)
    print(name, xacta.Solver(design.problem()).solve_many(path.W, path.w))
