"""The released manual's programs and commands, and C programs written against a released export."""

import json
import re
import runpy
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest

import xacta
from tests.release import probes
from tests.release.probes import RECORDED
from tests.tools import need

mpl.use("agg")


@pytest.fixture(autouse=True)
def beside_the_manuals_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    probes.set_up_manual(tmp_path)


@pytest.mark.parametrize("program", sorted((RECORDED / "manual").rglob("*.py")), ids=lambda path: path.stem)
def test_python_examples(program, capsys):
    names = runpy.run_path(str(program), {"xacta": xacta}, run_name="__main__")
    plt.close("all")
    assert all(value.ok.all() for value in names.values() if isinstance(value, xacta.Results))
    assert not re.search("FAILED|INCONCLUSIVE", capsys.readouterr().out)


def test_commands():
    """In the manual's order, since some read what others wrote."""
    for line, released in json.loads((RECORDED / "commands.json").read_text()).items():
        code, printed = probes.command(line)
        assert code == released["exit code"], f"xacta {line}\n{printed}"
        for name, columns in released["files"].items():
            assert Path(name).stat().st_size, line
            if columns:
                assert [column for column in probes.read_table(name)[0] if column in columns] == columns, line


def test_c_programs_print_the_same_with_a_new_export():
    need("gcc")
    code, printed = probes.command(probes.EXPORT)
    assert code == 0, printed
    for program, tolerance in ((RECORDED / "c/tda_example.c", 1.1e-4), (probes.HERE / "whole_header.c", 1e-7)):
        texts = probes.build_and_run(program), (RECORDED / "c" / f"{program.stem}.txt").read_text()
        present, released = (re.sub(r"after \d+ iterations", "", text).splitlines() for text in texts)
        for now, then in zip(present, released, strict=True):
            now, then = (re.split(r" (-?\d[\d.e+-]*)", line) for line in (now, then))
            assert now[::2] == then[::2]
            np.testing.assert_allclose(np.double(now[1::2]), np.double(then[1::2]), 0, tolerance, err_msg=then[0])
