"""Numba's kernels, compiled once before the tests. Each worker and server would otherwise compile its own."""

import subprocess
import sys

from tests.networks import BASE, ROOT
from wdnvv_core.base.progress import silent
from wdnvv_core.engine.compiling import compile_kernels
from wdnvv_core.hydraulics import solve
from wdnvv_core.network.segments import find_segments
from wdnvv_core.outages import normal
from wdnvv_core.outages.exposure import PressureLimits
from wdnvv_core.outages.screening import prepare_screening, screen
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.valves import load_valves


def compile_side_by_side():
    commands = ([sys.executable, "-m", __name__, part] for part in _PARTS)
    for process in [subprocess.Popen(command, cwd=ROOT) for command in commands]:
        process.wait()


def _screening():
    normal.MIN_PIPES_TO_SCREEN = 0
    network = read_network(BASE.encode(), "base.inp")
    found, [point] = find_segments(network, load_valves(network, "ends")), solve(network, [0])
    setting = prepare_screening(found, point, PressureLimits(14.0), 3600, silent)
    screen(setting, [(segment,) for segment in range(found.count)], None, silent)


_PARTS = {"engine": lambda: compile_kernels(silent), "screening": _screening}

if __name__ == "__main__":
    _PARTS[sys.argv[1]]()
