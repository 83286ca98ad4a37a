"""Write a file completely or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from xacta.errors import FileError

_LOCKED = (5, 32)  # the codes with which Windows refuses to replace a file that Excel, say, has open


@contextmanager
def write_atomically(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary file with the same suffix, which replaces `path` if the block succeeds.

    A symbolic link is followed, and a file that exists keeps its permissions.
    """
    named = Path(path)
    try:
        if named.is_dir():
            raise FileError(f"cannot write {path}: it is a folder")
        if named.exists() and not named.is_file():  # a pipe or a device, which must not be replaced
            with suppress(BrokenPipeError):  # the reader has had enough
                yield named
            return
        target = Path(os.path.realpath(named))
        if not target.parent.is_dir():
            raise FileError(f"cannot write {path}: there is no folder {target.parent}")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        temporary = target.with_name(f".xacta-{secrets.token_hex(6)}{named.suffix}")
        temporary.touch(exist_ok=False)
        try:
            if target.exists():
                shutil.copymode(target, temporary)
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        hint = ". Is it open in another program?" if getattr(error, "winerror", None) in _LOCKED else ""
        raise FileError(f"cannot write {path}: {error.strerror or error}{hint}") from None
