"""Paths, file names and arguments."""

import math
import os
import sys
from datetime import timedelta

import numpy as np
import pytest

from tests.networks import BASE, DATA
from wdnvv_core import NetworkFileError, WdnvvError, analyze
from wdnvv_core.reading import source


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have only Unicode names")
def test_a_file_name_that_is_not_utf8(tmp_path):
    path = tmp_path / os.fsdecode(b"r\xe9seau.inp")
    with pytest.raises(NetworkFileError, match=r"réseau\.inp: No such file"):
        analyze(path)
    path.write_text(BASE)
    assert analyze(path).network.name == "réseau.inp"


@pytest.mark.parametrize("given", [None, 3, b"[PIPES]", ["a.inp"], sys.stdin])
def test_a_wrong_kind_of_source(given):
    with pytest.raises(TypeError, match=f"a path or a wntr WaterNetworkModel, not {type(given).__name__}"):
        analyze(given)


@pytest.mark.parametrize(
    ("given", "message"), [(BASE, "text of a model"), (DATA, "a folder"), ("a\0b", "no file has such a name")]
)
def test_a_path_that_is_no_file(given, message):
    with pytest.raises(NetworkFileError, match=message):
        analyze(given)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("time", value) for value in (None, [0], timedelta(hours=1), math.nan, math.inf)),
        *(("hydraulics", value) for value in (None, np.zeros(2))),
        ("newton_tolerance", "1e-3"),
        ("progress", True),
    ],
)
def test_a_wrong_kind_of_option_is_named(name, value):
    with pytest.raises(WdnvvError, match=name):
        analyze(DATA / "base.inp", **{name: value})


def test_numpy_numbers_are_times():
    assert analyze(DATA / "reading" / "varied.inp", time=np.int64(60)).point.time == 60


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_MB", 1)
    (path := tmp_path / "large.inp").write_text(BASE + " " * 2**20)
    with pytest.raises(NetworkFileError, match="larger than the limit of 1 MB"):
        analyze(path)
