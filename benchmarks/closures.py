"""Closing every pipe of a city, and ranking a day, against the last release."""

import json
import os
import subprocess
import sys

import numpy as np

import wdnvv_core
from benchmarks.measuring import compare, row, timed
from benchmarks.released import released
from tests.networks import path_of, solved
from wdnvv_core.engine.threads import cores
from wdnvv_core.studies.closures import closures_of

_CITY = "BWSN_Network_2"
_ONE_TASK = 128
"""The release closes up to this many pipes in its own process."""
_OPENING = """
import json, statistics, sys, time, wdnvv_core
def timed(function):
    started = time.perf_counter()
    result = function()
    return time.perf_counter() - started, result
analysis = wdnvv_core.analyze(sys.argv[1])
"""
_CLOSURES = """
seconds, rows = [], {}
for pipes in json.load(sys.stdin):
    setup = timed(lambda: wdnvv_core.closures(analysis, pipes=pipes[:1]))[0]
    whole, study = timed(lambda: wdnvv_core.closures(analysis, pipes=pipes))
    seconds.append((whole - setup) / (len(pipes) - 1))
    rows |= study.to_pandas().set_index("id").to_dict("index")
print(json.dumps([statistics.mean(seconds), rows]))
"""
_DAY = """
ranking = analysis.rank()
print(statistics.median(timed(lambda: wdnvv_core.through_the_day(ranking))[0] for _ in range(3)))
"""


def _in_release(program, name, given=None):
    with released() as folder:
        done = subprocess.run(
            [sys.executable, "-c", _OPENING + program, str(path_of(name))],
            input=json.dumps(given),
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(folder)},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        )
    return json.loads(done.stdout)


def city_closures():
    """We close every pipe. The release closes a sample, and is credited with a perfect use of all cores."""
    analysis, drafts = solved(_CITY), []
    pipes = analysis.network.pipe_ids
    wdnvv_core.closures(analysis, pipes=pipes[:9])  # compiles
    ours, study = timed(lambda: closures_of(analysis, only=wdnvv_core.PipeFilter(), so_far=drafts.append))
    samples = np.random.default_rng(0).choice(pipes, (4, _ONE_TASK), replace=False).tolist()
    each, rows = _in_release(_CLOSURES, _CITY, samples)

    table = study.to_pandas().set_index("id").loc[list(rows)]
    for column, least in {"shortfall": 2e-5, "worst_pressure_drop": 0.02, "cut_off_junctions": 0}.items():
        expected = np.array([values[column] for values in rows.values()])
        differs = np.abs(table[column] - expected) > np.maximum(0.02 * expected, least)
        assert not differs.any(), (column, table.index[differs].tolist())
    compare(f"Closing every pipe, {_CITY}", ours, each * len(pipes) / cores(), 10)

    early = next(draft for draft in drafts if len(draft.pipes) >= 0.02 * len(pipes))
    known = np.isin(study.pipes[:50], early.pipes).sum()
    work = f"Of its 50 worst closures, those among the first {len(early.pipes):,} solved"
    row(work, f"{known}", "", "", "none", True)


def day():
    ranking = solved("Net6").rank()
    ours = timed(lambda: wdnvv_core.through_the_day(ranking), 5)[0]
    compare("Through the day, Net6", ours, _in_release(_DAY, "Net6"), 3)
