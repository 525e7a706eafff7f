"""Closing every pipe of a city, and ranking a day, against the slow ways to the same results."""

from dataclasses import replace

import numpy as np

import wdnvv_core
from benchmarks.measuring import compare, row, timed
from tests.networks import path_of, solved
from wdnvv_core.engine.threads import cores
from wdnvv_core.outages.closing import closure_solver
from wdnvv_core.outages.supply_state import MIN_PRESSURE
from wdnvv_core.studies.closures import closures_of

_CITY = "BWSN_Network_2"
_SAMPLE = 400


def city_closures():
    """We close every pipe. EPANET closes a sample from a cold start, and is credited with all cores."""
    analysis, drafts = solved(_CITY), []
    pipes = analysis.network.pipe_ids
    wdnvv_core.closures(analysis, pipes=pipes[:9])  # compiles
    ours, study = timed(lambda: closures_of(analysis, only=wdnvv_core.PipeFilter(), so_far=drafts.append))
    sample = np.random.default_rng(0).choice(len(pipes), _SAMPLE, replace=False).tolist()
    cold = replace(closure_solver(analysis.network, analysis.point, MIN_PRESSURE), newton=None)
    seconds, rows = timed(lambda: [(e.shortfall, e.pressure_drop.max()) for e in cold.effects(sample)])

    table = study.to_pandas().set_index("id").loc[[pipes[pipe] for pipe in sample]]
    columns = {"shortfall": 2e-5, "worst_pressure_drop": 0.02}
    for (column, least), expected in zip(columns.items(), np.array(rows).T, strict=True):
        differs = np.abs(table[column] - expected) > np.maximum(0.02 * expected, least)
        assert not differs.any(), (column, table.index[differs].tolist())
    compare(f"Closing every pipe, {_CITY}", ours, seconds / _SAMPLE * len(pipes) / cores(), 10)

    early = next(draft for draft in drafts if len(draft.pipes) >= 0.02 * len(pipes))
    known = np.isin(study.pipes[:50], early.pipes).sum()
    work = f"Of its 50 worst closures, those among the first {len(early.pipes):,} solved"
    row(work, f"{known}", "", "", "none", True)


def day():
    ranking = solved("Net6").rank()
    ours, study = timed(lambda: wdnvv_core.through_the_day(ranking), 5)
    one_by_one = timed(lambda: [wdnvv_core.analyze(path_of("Net6"), time=t).rank() for t in study.times])[0]
    compare("Through the day, Net6, against an analysis for each hour", ours, one_by_one, 3)
