"""The moves that every platform must answer alike. As a command, it writes this platform's answers to a file."""

import platform
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import casadi as ca
import numpy as np

import xacta
from validation.platforms import ROOT, Failure
from xacta.backends.newton.backend import Newton
from xacta.engine.series import Inputs
from xacta.errors import JumpWarning

TOLERANCE = 1e-6  # N


class Derating(xacta.Constraint):
    """Cable 1's limit comes from a lookup table, whose C only CasADi's generator can write."""

    heat: float = 0.5

    def margin(self, tension: Any, W: Any) -> Any:
        return ca.interpolant("limit", "linear", [[0, 1, 2]], [700, 500, 300])(self.heat) - tension[0]


def cases() -> Iterator[tuple[str, xacta.Distributor, xacta.Trajectory]]:
    """Two moves that leave the workspace, the second with a rate limit, and a constraint with a lookup table."""
    ntnu, cogiro, ipanema = map(xacta.load_robot, ("ntnu", "cogiro", "ipanema"))
    yield "ntnu", xacta.Distributor(ntnu, xacta.EAC.tuned_for(ntnu)), xacta.load_trajectory("circle-outside", rate=2000)
    leaving = xacta.load_trajectory(ROOT / "tests/data/cogiro-out.toml")
    yield "cogiro", xacta.Distributor(cogiro, xacta.EAC.tuned_for(cogiro), max_rate=5000), leaving
    yield "table", xacta.Distributor(ipanema, constraints=[Derating()]), xacta.load_trajectory("ipanema")


def answers(distributor: xacta.Distributor, trajectory: xacta.Trajectory) -> dict[str, xacta.Results]:
    """From each library: the control step, the solver and, with no rate limit or table, the lanes."""
    engine, samples = distributor._engine.fresh(), distributor.robot.along(trajectory)
    assert isinstance(engine.backend, Newton)
    if not distributor.compiled:
        raise Failure("the control step is not compiled")
    with warnings.catch_warnings(action="ignore", category=JumpWarning):
        found: dict[str, xacta.Results] = {"step": distributor.run(trajectory)}
        found["solver"] = engine.solve_many(Inputs(samples.W, samples.w, {}))
        if not engine.layout.has_rate_limit and engine.backend.kernel.lanes:
            found["lanes"] = engine.solve_many(Inputs(samples.W, samples.w, {}), warm_start=False)
    return found


def all_answers() -> dict[str, Any]:
    """Each sample's status and tensions, by case and library."""
    return {
        f"{name} {library}": as_table(results)
        for name, distributor, trajectory in cases()
        for library, results in answers(distributor, trajectory).items()
    }


def as_table(results: xacta.Results) -> Any:
    return np.column_stack([results.status, results.tension])


def compare(found: Mapping[str, Any], expected: Mapping[str, Any]) -> str:
    """Say how closely two sets of tables agree, or fail."""
    if set(found) != set(expected):
        raise Failure(f"there are answers for {sorted(found)}, and not for {sorted(expected)}")
    differences = {name: np.abs(found[name] - table).max() for name, table in expected.items()}
    for name, difference in differences.items():
        if not difference <= TOLERANCE:
            raise Failure(f"{name}: a status or a tension differs by {difference:.3g}")
    samples = sum(map(len, expected.values()))
    return f"{samples:,} samples have the same statuses, and tensions within {max(differences.values()):.1e} N"


if __name__ == "__main__":
    np.savez(sys.argv[1], **all_answers())
    print(platform.machine())
