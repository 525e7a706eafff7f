"""The command among other programs: stopped by a signal, on a full disk, in a container and on Windows."""

import json
import os
import signal
import subprocess
import sys
import types

import psutil
import pytest

from app import cli
from tests.networks import BASE, ROOT, path_of, require, streets
from tests.servers import WDNVV, living, wait_for

KILLED = """
import tempfile, time
from wdnvv_core.base.processes import process_pool

with process_pool(1) as pool:
    pool.submit(tempfile.mkdtemp)
    pool.submit(time.sleep, 600).result()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "number", "status"),
    [
        ([*WDNVV, "segments", "town.inp", "--duration", "200:00"], signal.SIGTERM, 143),
        ([sys.executable, "-c", KILLED], signal.SIGKILL, -9),
    ],
    ids=["SIGTERM", "SIGKILL"],
)
def test_a_stopped_program_leaves_no_helper_and_none_of_their_files(tmp_path, command, number, status):
    require(psutil.cpu_count() > 1, "two cores")
    (tmp_path / "town.inp").write_text(streets(900))
    (temporary := tmp_path / "tmp").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary), "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, env=environment, cwd=tmp_path) as process:
        try:
            wait_for(lambda: pools(temporary), 90)
            family = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.send_signal(number)
    assert family and wait_for(lambda: not living(family))
    assert (process.returncode, list(temporary.iterdir())) == (status, [])


def pools(temporary):
    """The folders that hold folders: those in which helpers keep their copies of the model."""
    return [root for root, folders, _ in os.walk(temporary) if folders and root != str(temporary)]


def test_results_on_a_full_standard_output_give_one_message():
    require(os.path.exists("/dev/full"), "/dev/full")  # noqa: PTH110
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run([*WDNVV, "template", path_of("base")], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (2, b"error: No space left on device.\n")


def test_threads_keep_to_a_containers_quota():
    code = (
        "import loky.backend.context as c, os; c._cpu_count_cgroup = lambda _: 1; os.cpu_count = lambda: 64\n"
        "import app, psutil; from wdnvv_core.engine.threads import cores\n"
        "print(cores(), psutil.Process().num_threads())"
    )
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment).split() == [b"1"] * 2
    )


@pytest.fixture
def on_windows(tmp_path, monkeypatch, capsys):
    """Runs a command with its arguments as Windows' shells pass them, and returns its JSON."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["wdnvv", *arguments, "--format", "json"])
        cli(standalone_mode=False)
        return json.loads(capsys.readouterr().out or "null")

    monkeypatch.setattr("typer.core.os", types.SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr("wdnvv_core.cli.shell._SHELL_EXPANDS", False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.parametrize("link", ["~", "$HOME", "*"])
def test_on_windows_an_id_stays_as_it_was_typed(on_windows, tmp_path, link):
    (tmp_path / "a.inp").write_text(BASE.replace("P2", link))
    (tmp_path / "valves.csv").write_text("link,node\nP1,J1\n")
    assert on_windows("shutdown", "~/a.inp", link, "--valves", "~/valves.csv")["link"] == link


def test_on_windows_the_output_may_be_in_the_home_folder(on_windows, tmp_path):
    (tmp_path / "a.inp").write_text(BASE)
    assert on_windows("rank", "a.inp", "-o", "~/ranked.json") is None
    assert len(json.loads((tmp_path / "ranked.json").read_bytes())["pipes"]) == 9


def test_on_windows_batch_takes_wildcards(on_windows, tmp_path):
    for name in ("a.inp", "b[1].inp", "b1.inp", "other.txt"):
        (tmp_path / name).write_text(BASE)
    rows = on_windows("batch", "b[1].*", "*.in?", "--measure", "step")["networks"]
    assert [row["file"] for row in rows] == ["b[1].inp", "a.inp", "b1.inp"]
