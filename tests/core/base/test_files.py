"""A file is written whole or not at all."""

import errno
import os
import stat
from contextlib import contextmanager
from pathlib import Path

import pytest

from wdnvv_core import SettingsError
from wdnvv_core.base.files import write_atomically
from wdnvv_core.cli.output import write_bytes

resource = pytest.importorskip("resource")


@contextmanager
def room_for(size):
    """The system then ends a write part-way, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(params=["replaceable", "mounted"])
def good(request, tmp_path, monkeypatch):
    def busy(*arguments):
        raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))

    if request.param == "mounted":
        monkeypatch.setattr("wdnvv_core.base.files._replace", busy)
    (tmp_path / "out.csv").write_bytes(b"good")
    return tmp_path / "out.csv"


def test_a_write_that_fails_leaves_the_old_file_and_names_its_cause(good):
    with pytest.raises(SettingsError) as refusal, room_for(2**20):
        write_bytes(bytes(2**21), good)
    assert str(refusal.value) == f"Cannot write {good}: File too large."
    assert [file.read_bytes() for file in good.parent.iterdir()] == [b"good"]


@pytest.mark.parametrize("content", [b"new", b"new and longer"])
def test_a_link_and_the_permissions_stay(good, content):
    good.chmod(0o640)
    (link := good.with_name("link.csv")).symlink_to(good)
    write_atomically(link, content)
    assert link.is_symlink() and good.read_bytes() == content
    assert stat.S_IMODE(good.stat().st_mode) == 0o640 and len(list(good.parent.iterdir())) == 2


def test_a_pipe_is_written_to_and_not_replaced():
    reading, writing = os.pipe()
    write_atomically(Path(f"/dev/fd/{writing}"), b"result")
    assert os.read(reading, 100) == b"result"
    os.close(reading)
    os.close(writing)
