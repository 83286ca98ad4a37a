"""What goes wrong when an export follows sequences."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

import xacta
from validation.convergence import AGREEMENT
from validation.sequences.firmware import Firmware, Outputs, Sequence
from validation.sequences.scenarios import Controller, random_sequence

ALLOWED = {"double": AGREEMENT, "single": 1e-3}  # of the tension range; the second is that of an export's self-test
RAREST_REFUSAL = {"double": 0, "single": 1e-3}  # of the compared steps: what is thinner than its rounding is empty
COLD_SHARE, CLARABEL_SHARE = 0.02, 0.02  # of the steps, and of those that are solved cold
STEP_ROUNDING = 2.0**-22  # of the rate times the period, in float
BARRIER_INSET = 0.02  # of a step: the most by which 8 limits keep a constrained rate limit from the edge of its reach

Place = tuple[Controller, int, int]  # with the seed and the step


@dataclass
class Findings:
    precision: str
    iterations: list[int] = field(default_factory=list)  # one an ordinary step
    failed: list[Place] = field(default_factory=list)  # not converged on ordinary input
    unsafe: list[Place] = field(default_factory=list)
    wrong: list[Place] = field(default_factory=list)  # ok, but not what a reference finds
    refused: list[Place] = field(default_factory=list)  # INFEASIBLE, but a reference has an answer
    differences: dict[str, list[float]] = field(default_factory=lambda: {"newton": [], "clarabel": []})

    @property
    def passed(self) -> bool:
        are_rare = len(self.refused) <= RAREST_REFUSAL[self.precision] * len(self.differences["newton"])
        return are_rare and not (self.failed or self.unsafe or self.wrong)

    def survey(self, controller: Controller, seeds: range) -> None:
        """Follow one sequence a seed. The step after each glitch is among those that are solved again."""
        distributor = controller.distributor()
        firmware = Firmware(distributor, self.precision)
        references = {backend: controller.distributor(backend) for backend in self.differences}
        for seed in seeds:
            sequence, glitches = random_sequence(controller.robot, distributor, seed)
            outputs, rng = firmware.follow(sequence), np.random.default_rng([seed, 1])
            failed = ~glitches & (outputs.status > xacta.Status.INFEASIBLE)
            self.iterations += outputs.iterations[~glitches].tolist()
            for places, steps in ((self.failed, failed), (self.unsafe, unsafe(sequence, outputs))):
                places += [(controller, seed, step) for step in np.flatnonzero(steps).tolist()]
            chosen = ~glitches & ~failed & (np.roll(glitches, 1) | (rng.random(len(glitches)) < COLD_SHARE))
            for step in np.flatnonzero(chosen).tolist():
                for backend in ("newton", "clarabel")[: 1 + (rng.random() < CLARABEL_SHARE)]:
                    self._compare(backend, references[backend], sequence, outputs, (controller, seed, step))

    def _compare(
        self, backend: str, reference: xacta.Distributor, sequence: Sequence, outputs: Outputs, place: Place
    ) -> None:
        step = place[-1]
        expected, is_ok = from_cold(reference, sequence, outputs, step), xacta.Status(outputs.status[step]).ok
        if expected.ok != is_ok:
            (self.wrong if is_ok else self.refused).append(place)
        elif is_ok:
            apart = np.abs(outputs.tension[step] - expected.tension)
            if expected.limited != outputs.limited[step]:  # at the very edge of reach, either is right
                apart -= BARRIER_INSET * reference.parameters["max_rate"].min() * reference.period
            self.differences[backend].append(float((apart / (reference.robot.upper - reference.robot.lower)).max()))
            if not self.differences[backend][-1] <= ALLOWED[self.precision]:
                self.wrong.append(place)


def unsafe(sequence: Sequence, outputs: Outputs) -> NDArray[np.bool_]:
    """The steps, ok or not, that leave the limits, pull on a lost cable, or pass the rate limit without need."""
    given, tension = sequence.parameters, outputs.tension
    lower, upper = given["active"] * given["lower"], given["active"] * given["upper"]
    fine = (tension >= lower) & (tension <= upper)
    if "max_rate" in given:
        step, last = (given["max_rate"] * given["period"][:, None])[1:], tension[:-1]
        room = 2e-5 * upper[1:]  # the limits come first, and a float export keeps half of this within them
        is_forced = (last + step < lower[1:] + room) | (last - step > upper[1:] - room)
        fine[1:] &= is_forced | (np.abs(tension[1:] - last) <= step * (1 + STEP_ROUNDING))
    return np.asarray(~fine.all(axis=1))


def from_cold(reference: xacta.Distributor, sequence: Sequence, outputs: Outputs, step: int) -> xacta.Result:
    """What a distributor makes of one step, if all that it knows of the past is the last output."""
    reference.set(**{name: values[step] for name, values in sequence.parameters.items()})
    reference.reset(outputs.tension[step - 1] if step else None)
    return reference.step(*sequence.motion[step])
