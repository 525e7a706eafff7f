"""Compiled code on disk outlives neither a change to its source nor damage to its files."""

import dis
import importlib
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import CodeType, ModuleType

import numpy as np
import pytest

from tests.networks import ROOT
from wdnvv_core.base import compiling, sources

TRIAL = {
    "network/trial_constants.py": "WIDTH = 2\n",
    "gis/trial_helpers.py": """
from wdnvv_core.base.compiling import subroutine
from wdnvv_core.network import trial_constants

@subroutine
def double():
    return 2 * trial_constants.WIDTH
""",
    "engine/trial.py": """
from wdnvv_core.base.compiling import compiled
from wdnvv_core.gis.trial_helpers import double

@compiled
def width():
    return double()
""",
}


@pytest.fixture
def copy(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__", "*.inp", "*.csv")
    return shutil.copytree(ROOT / "wdnvv_core", tmp_path / "wdnvv_core", ignore=ignore)


def append(file, addition="\n# mended\n"):
    file.write_text(file.read_text("utf-8") + addition, "utf-8")


@pytest.mark.parametrize("changed", ["outages/cache.py", "hydraulics/toolkit/library.py"])
def test_the_digest_of_the_core_covers_every_depth(copy, monkeypatch, changed):
    monkeypatch.setattr(sources, "_CORE", copy)
    before = sources.source_digest.__wrapped__()
    append(copy / changed)
    assert sources.source_digest.__wrapped__() != before


@pytest.mark.slow
def test_a_kernel_is_compiled_again_only_when_what_it_imports_has_changed(copy):
    def width_and_cache_hits():
        code = "from wdnvv_core.engine.trial import width; print(width(), len(width.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=copy.parent).split()

    for package in ("", "network", "gis", "engine"):
        (copy / package / "__init__.py").write_text("")  # spares importing all the rest
    for name, text in TRIAL.items():
        (copy / name).write_text(text)
    assert width_and_cache_hits() == [b"4", b"0"]
    append(copy / "cli/__init__.py")
    assert width_and_cache_hits() == [b"4", b"1"]
    append(copy / "network/trial_constants.py", "WIDTH += 1\n")
    assert width_and_cache_hits() == [b"6", b"0"]


def globals_read(code):
    names = {each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL"}
    return names.union(*(globals_read(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def test_all_that_any_kernel_takes_in_is_defined_in_a_file_of_its_hash(monkeypatch):
    """Follows the compiled functions' own bytecode, where the hash follows import statements."""
    texts = {file: file.read_text("utf-8") for file in (ROOT / "wdnvv_core").rglob("*.py")}
    for file, text in texts.items():
        assert file == Path(compiling.__file__) or "cache=True" not in text
        if "\n@compiled" in text:
            importlib.import_module(".".join(file.relative_to(ROOT).with_suffix("").parts))
    monkeypatch.setattr(sources, "_digest", set)
    constants = set()
    for kernel in compiling.KERNELS:
        if not kernel.__module__.startswith("wdnvv_core"):
            continue
        hashed, pending = sources.import_digest(kernel.__module__), [kernel.py_func]
        assert kernel._cache._cache_file.__class__ is compiling._CheckedCacheFile
        while pending:
            function = pending.pop()
            assert Path(function.__code__.co_filename) in hashed
            for name in globals_read(function.__code__) & function.__globals__.keys():
                value = function.__globals__[name]
                if hasattr(value, "py_func"):
                    pending.append(value.py_func)
                elif not callable(value) and not isinstance(value, ModuleType):
                    assignment = re.compile(rf"^[\w, ]*\b{name}\b[\w, :\[\]]* = ", re.MULTILINE)
                    assert any(assignment.search(texts[file]) for file in hashed), name
                    constants.add(name)
    assert "LOSSLESS" in constants


def add_one(x):
    return x + 1


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_index_or_object_file_is_written_again(tmp_path, monkeypatch, suffix):
    def is_loaded_from_disk():
        kernel = compiling.compiled(add_one)
        assert kernel(1) == 2
        return bool(kernel.stats.cache_hits)

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "KERNELS", [])
    assert not is_loaded_from_disk() and is_loaded_from_disk()
    [file] = tmp_path.rglob(f"*.{suffix}")
    intact = file.read_bytes()
    flipped = np.frombuffer(intact, np.uint8) ^ (np.arange(len(intact)) == len(intact) // 2)
    for damaged in (b"", intact[: len(intact) // 2], b"\0" * 8 + intact[8:], flipped.tobytes()):
        file.write_bytes(damaged)
        assert not is_loaded_from_disk() and is_loaded_from_disk()
