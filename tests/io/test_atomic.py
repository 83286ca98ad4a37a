"""An output file is replaced whole, or left as it was."""

import pytest

from xacta import XactaError
from xacta.atomic import write_atomically


def write(path, text="new", failure=None):
    with write_atomically(path) as temporary:
        assert temporary.suffix == path.suffix
        temporary.write_text(text)
        if failure:
            raise failure


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "disk full"), XactaError)]
)
def test_a_failure_loses_nothing_and_leaves_nothing(tmp_path, failure, raised):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(raised):
        write(path, failure=failure)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_permissions_and_links_stay(tmp_path):
    plain, new, link = (tmp_path / name for name in ("plain.csv", "new.csv", "link.csv"))
    plain.write_text("old")
    write(new)
    assert new.stat().st_mode == plain.stat().st_mode
    plain.chmod(0o600)
    link.symlink_to(plain)
    write(link)
    assert (link.is_symlink(), plain.read_text(), plain.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_impossible_places(tmp_path):
    with pytest.raises(XactaError, match="there is no folder"):
        write(tmp_path / "absent" / "out.csv")
    with pytest.raises(XactaError, match="it is a folder"):
        write(tmp_path)
