"""The manual's `--solver mine.py:solve`."""

import xacta

solver = xacta.Solver(xacta.load_robot("ntnu").problem())


def solve(W, w):
    result = solver.solve(W, w)
    return result.tension if result.ok else None
