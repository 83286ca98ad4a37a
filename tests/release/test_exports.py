"""Programs that were written against a released export, in C, for Octave or for an FMU, work with a new one."""

import numpy as np
import pytest

from tests.release import probes
from tests.release.comparisons import assert_same_text, differences
from tests.tools import need


def run_programs(release, name, export):
    export.write(release)
    for program in export.programs:
        source, printed = release.program(name, program)
        tolerance = 1.1e-4 if program.startswith("tda_example") else 1e-7  # an example prints four decimals
        assert_same_text(probes.build_and_run(source), printed.read_text(), tolerance)


@pytest.mark.slow_except("1402240 c", "e2d7693 c-solver")
@pytest.mark.each("c")
def test_c_programs_print_the_same(release, question):
    need("gcc")
    run_programs(release, question, release.c[question])


@pytest.mark.slow
@pytest.mark.each("mex")
def test_octave_programs_print_the_same(release, question):
    need("octave-cli", "mkoctfile")
    run_programs(release, question, release.mex[question])


@pytest.mark.slow_except("* robot")
@pytest.mark.each("fmus")
def test_an_fmu_has_the_same_variables_and_results(release, question):
    need("cc")
    unit, released = release.fmus[question], release.json(f"fmu/{question}")
    (path,) = unit.subject(release).export(".", format="fmu")
    assert not list(differences(probes.fmu_interface(path), released))
    present = probes.fmu_simulation(path, released, unit.start, unit.changes)
    np.testing.assert_allclose(present, release.answers[f"{question} fmu"], rtol=0, atol=1e-7)
