"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

_NOT_REPLACEABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file atomically: after a failure, one that was there is unchanged. Raises `OSError`."""
    if path.exists() and not path.is_file():  # a device or a pipe
        path.write_bytes(content)
        return
    target = Path(os.path.realpath(path))  # a link stays one
    try:
        _replace(target, content)
    except OSError as error:
        if error.errno not in _NOT_REPLACEABLE or not target.exists():
            raise
        _overwrite(target, content)


def _replace(path: Path, content: bytes) -> None:
    part = path.with_name(f".wdnvv-{secrets.token_hex(4)}.part")
    try:
        with part.open("xb") as file:
            if path.exists():
                _copy_permissions(path, part)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        part.replace(path)
    finally:
        with suppress(OSError):
            part.unlink()


def _copy_permissions(old: Path, new: Path) -> None:
    """Copy the mode and the owner, as far as this user and the file system allow."""
    with suppress(OSError):
        shutil.copymode(old, new)
    if hasattr(os, "chown"):
        for owner in (-1, old.stat().st_uid):
            with suppress(OSError):
                os.chown(new, owner, old.stat().st_gid)


def _overwrite(path: Path, content: bytes) -> None:
    """Write in place a file that cannot be replaced, such as one mounted into a container.

    The part that needs new space goes first, so a full disk is found while the old content is still whole.
    """
    size = path.stat().st_size
    with path.open("r+b") as file:
        try:
            with path.open("ab") as end:
                end.write(content[size:])
        except OSError:
            file.truncate(size)
            raise
        file.write(content[:size])
        file.truncate(len(content))
