"""Every outage of a city: the whole wait against running them all in full, here and before screening.

The slow sides are scaled from a seeded sample on one core, and credited with a perfect use of all cores.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import wdnvv_core
from benchmarks.measuring import duration, peak_memory, row
from benchmarks.released import RELEASE, released
from tests.networks import path_of, streets
from tests.servers import WDNVV
from wdnvv_core.base.progress import silent
from wdnvv_core.engine.threads import cores
from wdnvv_core.outages.screening import screen
from wdnvv_core.outages.screening.distinct import DistinctOutages
from wdnvv_core.studies.shutdowns.assumptions import Assumptions
from wdnvv_core.studies.shutdowns.conditions import prepare_conditions

_TOWN_VALVES = path_of("town").with_name("town-valves.csv")
_REPAIR = 8 * 3600
_SAMPLE_IN_THE_RELEASE = """
import json, sys, time, numpy as np, wdnvv_core
from wdnvv_core.studies.shutdowns.screening import Screening, _distinct, _screen, open_outages
from wdnvv_core.studies.shutdowns.conditions import set_conditions
path, valves, seconds, size = json.loads(sys.argv[1])
conditions = set_conditions(wdnvv_core.analyze(path), valves, (), 14.0, seconds or None, None)
found, moment = conditions.segmentation, conditions.analysis.point
with open_outages(found.network, 14.0, seconds) as outages:
    shared = Screening(found, moment, 14.0, outages.normal(moment))
segments = np.unique(found.of_link[: found.network.pipe_count]) if seconds else range(found.count)
cases = _distinct(shared, [(int(segment),) for segment in segments], lambda *_: None)[0]
before = time.process_time()
_screen(shared, [])
opened = time.process_time()
_screen(shared, [cases[k] for k in np.random.default_rng(0).choice(len(cases), size, replace=False)])
print(before, (time.process_time() - opened - (opened - before)) * len(cases) / size)
"""


def outages():
    town = path_of("town")
    wdnvv_core.segments(wdnvv_core.analyze(town), valves=_TOWN_VALVES, skip_valves=True)  # compiles
    with released() as release:
        _in_the_release(release, town, _TOWN_VALVES, 0, 1)  # likewise
        _against_full_runs(release, "town", _TOWN_VALVES, _REPAIR, 100, 4, with_starts=True)
        _against_full_runs(release, "Net6", "n-1", _REPAIR, 30, 4, with_starts=True)
        _against_full_runs(release, "BWSN_Network_2", "ends", _REPAIR, 24, 20, with_starts=True)
        _against_full_runs(release, "PacificCity", "model", _REPAIR, 8, 100, in_the_release=2)
        _against_full_runs(release, "BWSN_Network_2", "ends", 0, 120, 8)
    _growth()


def _in_the_release(folder, path, valves, seconds, size):
    """The processor time before the runs, and that of all runs."""
    command = [
        sys.executable,
        "-c",
        _SAMPLE_IN_THE_RELEASE,
        json.dumps([str(path), str(valves), seconds, size]),
    ]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return tuple(map(float, done.stdout.split()))


def _command(*arguments):
    """The wait, the processor time and the peak memory in MB of a whole command, and its JSON."""
    started, before = time.perf_counter(), sum(os.times()[2:4])
    command = [*WDNVV, *map(str, arguments), "--format", "json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    with peak_memory(process.pid) as peak:
        printed = process.communicate()[0]
    return time.perf_counter() - started, sum(os.times()[2:4]) - before, peak[0], json.loads(printed)


def _both(wait, work):
    return f"{duration(wait)} ({duration(work)} of processor time)"


def _ratio_row(name, ours, other, target, met):
    ratios = other[0] / ours[0], other[1] / ours[1]
    row(name, _both(*ours), _both(*other), f"{ratios[0]:.1f}× ({ratios[1]:.1f}×)", target, met(ratios[0]))


def _against_full_runs(release, name, valves, seconds, size, target, with_starts=False, in_the_release=None):
    path = path_of(name)
    study = ("plan", path, "--budget", 1) if seconds else ("segments", path, "--skip-valves")
    label = f"{'Plan' if seconds else 'Instant segments'}, {name}"
    *ours, _, result = _command(*study, "--valves", valves)

    setup, runs = _exact(path, valves, seconds, size, result["pipes"])
    _ratio_row(f"{label}, against --exact", ours, (setup + runs / cores(), setup + runs), "none", bool)
    full = np.mean([pipe["run_in_full"] for pipe in result["pipes"]])
    row("Of its pipes, those that are run in full", f"{full:.1%}", "", "", "none", True)
    setup, runs = _in_the_release(release, path, valves, seconds, in_the_release or size)
    old = setup + runs / cores(), setup + runs
    _ratio_row(f"The same against {RELEASE}", ours, old, f"{target}×", lambda ratio: ratio >= target)
    if with_starts:
        four = _command(*study, "--valves", valves, "--starts", 4)[:2]
        _ratio_row(
            "The same, one start hour against four", ours, four, "at most 2.5×", lambda ratio: ratio <= 2.5
        )


def _exact(path, valves, seconds, size, pipes):
    """The processor time before the runs, and that of all runs. The sample must agree with `pipes`."""
    started = time.process_time()
    conditions = prepare_conditions(wdnvv_core.analyze(path), Assumptions(valves), seconds or None)
    found, shared = conditions.segmentation, replace(conditions.screening(silent), exact=True)
    setup, of_pipe = time.process_time() - started, found.of_link[: found.network.pipe_count]
    segments, first = np.unique(of_pipe, return_index=True)
    sample = np.random.default_rng(0).choice(len(segments), size, replace=False)
    with patch("loky.cpu_count", lambda: 1):
        started = time.process_time()
        full = screen(shared, [(int(segment),) for segment in segments[sample]], None, silent)
        each = (time.process_time() - started) / size
    column, least = ("lost_volume", 0.5) if seconds else ("shortfall", 2e-5)
    ours = {pipe["id"]: pipe[column] for pipe in pipes}
    screened = np.array([ours[found.network.pipe_ids[pipe]] for pipe in first[sample]], dtype=float)
    assert not (np.abs(screened - full[column]) > np.maximum(0.02 * full[column], least)).any()
    return setup, each * _distinct_count(shared, segments if seconds else range(found.count))


def _distinct_count(shared, segments):
    cases = [(int(segment),) for segment in segments]
    return len(DistinctOutages(shared.segmentation, shared.normal_runs, cases, silent).cases)


def _growth(sizes=(5_000, 50_000)):
    measured = []
    with tempfile.TemporaryDirectory() as folder:
        for pipes in sizes:
            (path := Path(folder, f"streets-{pipes}.inp")).write_text(streets(pipes))
            measured.append(_command("plan", path, "--budget", 10))
    small, large = measured
    name = f"Plan on streets, {sizes[0]:,} pipes against {sizes[1]:,}"
    _ratio_row(name, small[:2], large[:2], "at most 30×", lambda ratio: ratio <= 30)
    row(f"Its peak memory at {sizes[1]:,}", f"{large[2]:,.0f} MB", "", "", "4 GB", large[2] < 4096)
