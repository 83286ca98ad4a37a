"""The programs and commands of the released manuals."""

from pathlib import Path

import pytest

from tests.release import probes
from tests.release.releases import RELEASES

pytestmark = pytest.mark.slow


def programs(release):
    return sorted(path.relative_to(release.folder).as_posix() for path in release.folder.glob("manual/**/*.py"))


@pytest.mark.each.with_args(programs)
def test_python_examples(release, question):
    release.set_up_manual(Path())
    assert probes.example(release.folder / question) == release.json("troubles").get(question, [])


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)
def test_commands(release):
    """In the manual's order, since some read what others wrote."""
    release.set_up_manual(Path())
    commands = release.json("commands")
    assert commands
    for line, released in commands.items():
        code, printed = probes.command(line)
        assert code == released["exit code"], f"xacta {line}\n{printed}"
        for name, columns in released["files"].items():
            assert Path(name).stat().st_size, line
            if columns:
                assert [column for column in probes.read_table(name)[0] if column in columns] == columns, line
