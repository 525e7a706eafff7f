"""A real Dask scheduler and two worker processes on loopback."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import wdnvv_core
from tests.networks import ROOT, from_text, path_of, random_network, solved, streets
from tests.servers import run_wdnvv

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address and the workers. They run in a folder of their own, where no input file is."""
    import distributed

    folder, processes = tmp_path_factory.mktemp("cluster"), []

    def start(role, *arguments):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json", *arguments]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with distributed.Client(
            scheduler_file=str(folder / "scheduler.json"), set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads((folder / "scheduler.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_even_if_a_worker_dies(cluster, tmp_path, monkeypatch):
    address, workers = cluster
    monkeypatch.chdir(tmp_path)  # relative paths, which mean nothing to the workers
    for seed in range(4):
        Path(f"{seed}.inp").write_text(random_network(seed))
    Path("bad.inp").write_text("nothing")
    assert wdnvv_core.batch(".", scheduler=address).to_dict() == wdnvv_core.batch(".").to_dict()

    options = {"ranking": solved("Net3").rank(scale="friction"), "levels": [0.2, 0.5], "draws": 30}
    assert (
        wdnvv_core.robustness(**options, scheduler=address).to_dict()
        == wdnvv_core.robustness(**options).to_dict()
    )

    town = solved("Net1")
    for study, arguments, options in (
        (wdnvv_core.segments, (town,), {"valves": "n-1", "duration": "04:00"}),
        (wdnvv_core.shutdown, (town, "110"), {"duration": "04:00", "best_start": True}),
    ):
        remote = study(*arguments, **options, scheduler=address)
        assert remote.to_dict() == study(*arguments, **options).to_dict()

    def kill_one(stage, fraction):
        if 0 < fraction < 0.5:
            workers[0].kill()

    analysis = from_text(streets(1000))
    remote = wdnvv_core.closures(analysis, scheduler=address, progress=kill_one)
    assert workers[0].wait(5) != 0
    assert remote.to_dict() == wdnvv_core.closures(analysis).to_dict()


def test_a_scheduler_without_workers_says_so_and_is_given_up(caplog):
    import dask
    import distributed

    options = {"n_workers": 0, "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**options) as empty,
        dask.config.set({"distributed.comm.timeouts.connect": "3s"}),
        pytest.raises(wdnvv_core.SettingsError, match=r"has no workers\. Start some"),
    ):
        wdnvv_core.closures(solved("base"), scheduler=empty.scheduler_address)
    assert "has no workers. Waiting up to 3 s" in caplog.text


def test_a_scheduler_that_does_not_answer_is_named_and_nothing_follows():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = run_wdnvv("closures", path_of("base"), "--scheduler", address, text=True)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1] == f"error: No Dask scheduler answers at '{address}'."
