"""The store of uploads, and the operator's commands for it."""

import errno
import hashlib
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from app import cli
from callbacks.server.config import MB, Config
from callbacks.server.log import upload_id
from callbacks.server.uploads import KINDS, MissingUploadError, Uploads
from wdnvv_core import WdnvvError
from wdnvv_core.outages.cache import OutageStore
from wdnvv_core.reading.tables import MAX_BYTES

OLD, NEW = "a" * 32, "b" * 32


@pytest.fixture
def store(tmp_path):
    """With an upload in each format, written out. They must open in every later version."""
    uploads = Uploads(Config(data_dir=tmp_path))
    uploads.prepare()
    owner = hashlib.sha256(f"{NEW} secret".encode()).hexdigest()
    write(uploads, OLD, "network.inp", '{"version": 1, "name": "old.inp"}')
    write(uploads, NEW, "data", f'{{"version": 2, "kind": "valves", "name": "v.csv", "owner": "{owner}"}}')
    return uploads


def write(store, token, file, meta):
    (store.root / token).mkdir()
    (store.root / token / file).write_bytes(b"as it came\r\n")
    (store.root / token / "meta.json").write_text(meta)


def age(store, token, days):
    os.utime(store.root / token / "meta.json", (time.time() - days * 86400,) * 2)


def operator(store, *arguments, **settings):
    environment = {"WDNVV_DATA_DIR": str(store.root.parent)} | settings
    return CliRunner().invoke(cli, ["uploads", *arguments], env=environment)


def test_both_formats_open_and_only_an_owner_deletes(store):
    assert store.read(OLD, "network") == (b"as it came\r\n", "old.inp")
    assert store.read(NEW, "valves") == (b"as it came\r\n", "v.csv")
    for token, owner in ((OLD, ""), (OLD, "secret"), (NEW, ""), (NEW, "another")):
        with pytest.raises(WdnvvError, match="Only the browser"):
            store.delete(token, owner)
    store.delete(NEW, "secret")
    assert (store.has(OLD), store.has(NEW)) == (True, False)


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_is_read_only_as_its_own_kind(store, kind):
    token = store.save(kind, "Ü.x", b"\x00\xff", "secret")
    assert store.read(token, kind) == (b"\x00\xff", "Ü.x")
    assert "secret" not in (store.root / token / "meta.json").read_text()
    for other in KINDS.keys() - {kind}:
        with pytest.raises(MissingUploadError, match=KINDS[other].noun):
            store.read(token, other)


def test_each_kind_has_its_limit_and_all_share_the_space(tmp_path):
    store = Uploads(Config(data_dir=tmp_path, max_upload_mb=0.5, store_mb=0.8))
    store.prepare()
    for kind, size, message in (
        ("world", MB // 50, r"world file may have up to 0\.01 MB"),
        ("register", MB // 2 + 1, r"register may have up to 0\.5 MB"),
        ("poem", 1, "no files of the kind"),
    ):
        with pytest.raises(WdnvvError, match=message):
            store.save(kind, "", bytes(size), "secret")
    store.save("register", "", bytes(MB // 2), "secret")
    with pytest.raises(WdnvvError, match="is full"):
        store.save("network", "", bytes(MB // 2), "secret")
    assert [upload.name for upload in store.all()] == ["register.csv"]


@pytest.mark.parametrize(
    ("meta", "message"),
    [('{"version": 3}', "newer version"), *((meta, "not on the server") for meta in ("", "[]", "{}"))],
)
def test_a_newer_or_damaged_upload_is_refused_and_listed(store, meta, message):
    write(store, "c" * 32, "data", meta)
    with pytest.raises(WdnvvError, match=message):
        store.read("c" * 32)
    assert f"{upload_id('c' * 32)}  unknown" in operator(store, "list").stdout


def test_reading_keeps_an_upload_and_asking_after_it_does_not(store):
    for token in (OLD, NEW):
        age(store, token, 100)
    assert store.has(OLD) and store.read(NEW, "valves")
    assert store.expire() == [OLD]


def test_the_list_shows_no_token_and_deletes_nothing(store):
    age(store, OLD, 100)
    listed = operator(store, "list")
    rows = [line.split() for line in listed.stdout.splitlines()[1:]]
    assert [[*row[:2], *row[-2:]] for row in rows] == [
        [upload_id(OLD), "network", "none", "old.inp"],
        [upload_id(NEW), "valves", "yes", "v.csv"],
    ]
    assert OLD not in listed.output and store.has(OLD)


@pytest.mark.parametrize(
    ("arguments", "settings", "status", "left"),
    [
        ([], {}, 0, [NEW]),
        ([], {"WDNVV_RETENTION_DAYS": "0"}, 0, [OLD, NEW]),
        (["--older-than", "5"], {}, 0, []),
        (["--older-than", "200"], {}, 0, [OLD, NEW]),
        (["--all"], {}, 0, []),
        (["--all", "--dry-run"], {}, 0, [OLD, NEW]),
        ([upload_id(NEW)], {}, 0, [OLD]),
        ([NEW], {}, 0, [OLD]),
        ([f"http://localhost/#v=2&valves={NEW}&network={OLD}&time=0"], {}, 0, [NEW]),
        ([upload_id(NEW), "mistyped"], {}, 2, [OLD, NEW]),
        ([upload_id(NEW), "--all"], {}, 2, [OLD, NEW]),
        (["--older-than", "-1"], {}, 2, [OLD, NEW]),
    ],
)
def test_purge(store, arguments, settings, status, left):
    age(store, OLD, 100)
    age(store, NEW, 10)
    assert operator(store, "purge", *arguments, **settings).exit_code == status
    assert [upload.token for upload in store.all()] == left


@pytest.mark.parametrize("kind", ["valves", "register"])
def test_records_are_admitted_up_to_the_size_that_their_readers_take(store, kind):
    assert store.max_mb(kind) * MB == MAX_BYTES


class Killed(BaseException):
    """Nothing catches it, so nothing is cleaned up."""


def failing(error):
    def fail(*arguments, **options):
        raise error

    return fail


@pytest.mark.parametrize(
    ("step", "act", "left"),
    [
        ("pathlib.Path.rename", lambda store: store.save("network", "n.inp", b"text", "secret"), [OLD, NEW]),
        ("shutil.rmtree", lambda store: store.delete(NEW, "secret"), [OLD]),
    ],
)
def test_a_kill_leaves_no_half_of_an_upload(store, monkeypatch, step, act, left):
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(step, failing(Killed()))
        act(store)
    assert sorted(upload.token for upload in store.all()) == left
    store.prepare()
    assert sorted(path.name for path in store.root.iterdir()) == left


def test_an_upload_that_cannot_be_removed_keeps_no_other_from_expiring(store, monkeypatch):
    rename, lines = Path.rename, []
    stuck = failing(PermissionError(errno.EACCES, "Permission denied"))
    monkeypatch.setattr(Path, "rename", lambda path, to: (stuck if path.name == OLD else rename)(path, to))
    monkeypatch.setattr("callbacks.server.log.LOGGER.handle", lambda line: lines.append(line.getMessage()))
    age(store, OLD, 200)
    age(store, NEW, 100)
    assert store.expire() == [NEW]
    assert f"cannot remove {upload_id(OLD)}: Permission denied" in lines


def test_an_upload_that_cannot_be_read_is_not_called_deleted(store, monkeypatch):
    monkeypatch.setattr(Path, "read_bytes", failing(OSError(errno.EIO, "Input/output error")))
    with pytest.raises(WdnvvError, match="cannot read this file: Input/output error"):
        store.read(OLD)


def test_outages_go_with_any_upload_that_they_were_derived_from(store):
    def labels():
        return sorted(file.name.split(".")[:-2] for file in store.outages.folder.iterdir())

    old, new = upload_id(OLD), upload_id(NEW)
    for own in ((), (old,), (old, new), (upload_id("c" * 32),)):
        with replace(store.outages, labels=own).in_use():
            (kept := OutageStore("setting")).read()
            kept.add({b"key": np.zeros(7)})
    store.expire()
    assert labels() == [[], [old], [old, new]]
    operator(store, "purge", new)
    assert labels() == [[], [old]]
    age(store, OLD, 100)
    store.expire()
    assert labels() == [[]]
