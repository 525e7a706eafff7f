"""Finished outages on disk: found again, and never for another setting."""

import os
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from tests.networks import BASE, base_with, from_text
from wdnvv_core.outages.cache import OutageCache, OutageStore


@pytest.fixture
def cache(tmp_path):
    with (found := OutageCache(tmp_path / "outages", 2**20)).in_use():
        yield found


def test_a_setting_is_told_from_any_other(cache, monkeypatch):
    def setting(text=BASE, pressure=20.0):
        analysis = from_text(text)
        return analysis.network, analysis.point, pressure

    keep(setting())
    assert OutageStore(setting()).read()
    assert not OutageStore(setting(pressure=20.000001)).read()
    assert not OutageStore(setting(base_with("[TIMES]\nHydraulic Timestep 0:05"))).read()
    for name, other in (("wdnvv_core.outages.cache.source_digest", str), ("importlib.metadata.version", str)):
        with monkeypatch.context() as patch:
            patch.setattr(name, other)
            assert not OutageStore(setting()).read()


def keep(setting, count=1):
    kept = OutageStore(setting)
    kept.read()
    kept.add({b"%d" % key: np.full(7, key / 3) for key in range(count)})
    return kept


def test_a_damaged_row_or_file_is_solved_again(cache):
    keep("setting", 3)
    [file] = cache.folder.iterdir()
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(
            "UPDATE outages SET row = (SELECT row FROM outages WHERE key = x'32') WHERE key = x'31'"
        )
    assert {key: row[0] for key, row in OutageStore("setting").read().items()} == {b"0": 0, b"2": 2 / 3}
    file.write_bytes(b"not a database" * 100)
    assert OutageStore("setting").read() == {}
    assert list(keep("setting").read()) == [b"0"]


def test_damage_anywhere_in_a_file_is_mended_by_the_next_study(cache):
    """The places are in the header, the schema, and each page of the table and of its index."""
    file, random = keep("setting", 300)._file, np.random.default_rng(0)
    intact = file.read_bytes()
    places = [*range(16, 100, 2), *range(3950, 4096, 7), *range(4096, len(intact), 4096)]
    for place in [*places, *random.integers(4096, len(intact), 30)]:
        file.write_bytes(intact[:place] + b"\xf7\xf7" + intact[place + 2 :])
        assert keep("setting", 400).is_storing, place
        assert len(OutageStore("setting").read()) == 400, place


def test_the_files_used_longest_ago_make_room_and_no_study_passes_the_limit(cache):
    def size():
        return sum(file.stat().st_size for file in cache.folder.iterdir())

    for age, setting in enumerate(("newer", "older"), 1):
        os.utime(keep(setting, 4000)._file, (1e9 / age,) * 2)
    keep("newest", 4000)
    assert size() <= cache.max_bytes
    assert [len(OutageStore(name).read()) for name in ("older", "newer", "newest")] == [0, 4000, 4000]
    assert not keep("too large", 20_000).is_storing and size() <= cache.max_bytes


def test_outages_that_were_deleted_with_their_upload_do_not_come_back(tmp_path):
    for labels in (("town",), ("city", "valves")):
        with (cache := OutageCache(tmp_path, 2**20, labels)).in_use():
            running = keep("setting")
    cache.forget(lambda label: label == "valves")
    running.add({b"late": np.zeros(7)})
    assert [file.name.partition(".")[0] for file in tmp_path.iterdir()] == ["town"]


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")
def test_a_folder_that_others_can_write_is_not_trusted(cache, caplog, monkeypatch):
    keep("setting")
    cache.folder.chmod(0o777)
    assert OutageStore("setting").read() == {} and "another user can write" in caplog.text
    cache.folder.chmod(0o700)
    assert OutageStore("setting").read()
    monkeypatch.setattr(os, "geteuid", lambda: cache.folder.stat().st_uid + 1)
    assert OutageStore("setting").read() == {}


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, caplog):
    (tmp_path / "a file").touch()
    with OutageCache(tmp_path / "a file" / "outages", 2**20).in_use():
        assert not keep("setting").is_storing and "cannot be kept" in caplog.text
