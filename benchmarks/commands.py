"""Whole commands against wntr."""

import subprocess
import sys
import tempfile

import numpy as np

import wdnvv_core
from benchmarks.measuring import compare, timed
from tests.networks import path_of, solved
from tests.reference.epanet_runs import closure_in_wntr
from tests.servers import run_wdnvv


def process():
    def ours():
        run_wdnvv("rank", path_of("Net3"), check=True)

    def baseline():
        subprocess.run([sys.executable, "-c", "import wntr"], check=True)

    times = [[timed(run)[0] for run in (ours, baseline)] for _ in range(8)][1:]
    compare("Whole `wdnvv rank` process, Net3", *np.median(times, axis=0), 1)


def closures():
    import wntr

    analysis, model = solved("L-TOWN"), wntr.network.WaterNetworkModel(str(path_of("L-TOWN")))
    pipes = analysis.network.pipe_ids
    with tempfile.TemporaryDirectory() as folder:
        sample = timed(lambda: [closure_in_wntr(model, pipe, 14, folder) for pipe in pipes[::5]])[0]
    baseline = sample * len(pipes) / len(pipes[::5])
    compare("Closing every pipe, L-TOWN", timed(lambda: wdnvv_core.closures(analysis), 3)[0], baseline, 20)
