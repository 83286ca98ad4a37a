"""Decide how many times a signal is continuously differentiable, by refining the time step."""

import numpy as np


def continuous_derivatives(signal, start, stop, step):
    """How many of the signal and its first two derivatives are continuous on [start, stop]: 0 to 3.

    A derivative's largest change between neighbouring samples shrinks with the step if it is continuous, and
    stays if it jumps. The step is refined four-fold, and the change must at least halve.
    """
    samples = {h: signal(start + h * np.arange(round((stop - start) / h) + 1)) for h in (step, step / 4)}
    for order in range(3):
        coarse, fine = (np.abs(np.diff(values, order + 1, axis=0)).max() / h**order for h, values in samples.items())
        if fine > 0.4 * coarse:
            return order
    return 3


def tensions(solver, robot, trajectory):
    def signal(times):
        samples = robot.along(trajectory.at(times))
        return solver.solve_many(samples.W, samples.w, warm_start=True).tension

    return signal
