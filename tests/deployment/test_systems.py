"""The table of supported systems, and how `make run` finds a Python."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.networks import ROOT, require

# The oldest release that a row admits; for a row of "no", the newest.
TARGETS = {
    "Linux, x86-64, glibc 2.28 or later": ("x86_64-manylinux_2_28", ""),
    "Windows, x86-64": ("x86_64-pc-windows-msvc", ""),
    "macOS 15 or later, Apple silicon": ("aarch64-apple-darwin", "15.0"),
    "macOS 14, Apple silicon": ("aarch64-apple-darwin", "14.0"),
    "macOS 15 or later, Intel": ("x86_64-apple-darwin", "15.0"),
    "macOS 13 or 14, Intel": ("x86_64-apple-darwin", "13.0"),
    "macOS 13 or older, Apple silicon": ("aarch64-apple-darwin", "13.0"),
    "macOS 12 or older, Intel": ("x86_64-apple-darwin", "12.0"),
    "Linux, ARM": ("aarch64-manylinux_2_39", ""),
    "Windows, ARM": ("aarch64-pc-windows-msvc", ""),
    "Alpine and other musl Linux": ("x86_64-unknown-linux-musl", ""),
}
TABLE = re.findall(
    r"^\| (.*?) \| (yes|no) \| (yes|no) \|", (ROOT / "docs/start/installing.md").read_text("utf-8"), re.M
)


@pytest.mark.install
@pytest.mark.parametrize("system", TARGETS)
def test_the_table_of_systems_is_true(system):
    assert [row[0] for row in TABLE] == list(TARGETS)
    [(_, older, newest)], (platform, macos) = [row for row in TABLE if row[0] == system], TARGETS[system]
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "-c", "constraints.txt"]
    command += ["--only-binary", ":all:", "--python", sys.executable, "--python-platform", platform]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": macos, "UV_NATIVE_TLS": "1"}
    for python, promised in (("3.11", older), ("3.12", older), ("3.13", older), ("3.14", newest)):
        done = subprocess.run(
            [*command, "--python-version", python], cwd=ROOT, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0 if promised == "yes" else "no usable wheels" in done.stderr, (
            python,
            done.stderr,
        )


@pytest.mark.parametrize(
    ("versions", "chosen"),
    [
        ({"python3": 12, "python3.13": 13}, "python3"),
        ({"python3": 14, "python3.11": 11, "python3.13": 13}, "python3.13"),
        ({"python3": 9, "python3.11": 11}, "python3.11"),
        ({"python3": 14, "python": 10}, None),
    ],
)
def test_make_picks_a_supported_python_or_says_what_is_needed(tmp_path, versions, chosen):
    require(make := shutil.which("make"), "make")
    for name, minor in versions.items():
        (tmp_path / name).write_text(
            f'#!/bin/sh\nif [ "$1" = -m ]; then echo {name} "$@"; exit; fi\n'
            f'exec "{sys.executable}" -c "import sys; sys.version_info = (3, {minor}); $2"\n'
        )
        (tmp_path / name).chmod(0o755)
    command = [make, "-f", ROOT / "Makefile", ".venv/pyvenv.cfg"]
    done = subprocess.run(command, cwd=tmp_path, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    if chosen:
        assert (done.returncode, done.stdout) == (0, f"{chosen} -m venv .venv\n")
    else:
        assert done.returncode and "needs 64-bit Python 3.11, 3.12 or 3.13" in done.stderr
