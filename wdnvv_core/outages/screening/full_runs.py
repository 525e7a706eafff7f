"""Outages run in full in EPANET, on all cores or a cluster."""

from typing import TYPE_CHECKING

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.parallel import batches, run_tasks
from wdnvv_core.base.progress import Progress, ProgressCount
from wdnvv_core.network import Network
from wdnvv_core.outages.cache import OutageStore
from wdnvv_core.outages.normal import NormalRun
from wdnvv_core.outages.runs import OutageRunner, open_outages
from wdnvv_core.outages.screening.preparation import Screening
from wdnvv_core.outages.screening.result import OutageResult, RunKey
from wdnvv_core.outages.supply_state import effect_of

if TYPE_CHECKING:  # workers need no Numba
    from wdnvv_core.outages.screening.distinct import DistinctOutages


class FullRuns:
    """Runs each outage once, and stores it in the cache that is in use."""

    def __init__(
        self, screening: Screening, outages: "DistinctOutages", scheduler: str | None, progress: Progress
    ) -> None:
        self._outages, self._scheduler, self._progress = outages, scheduler, progress
        self._network, self._with_exposure = screening.segmentation.network, bool(screening.customers)
        self._normals = [run.without_periods() for run in screening.normal_runs]
        self._stores = [
            OutageStore(self._network.epanet_input, run.cache_key, self._with_exposure)
            for run in self._normals
        ]
        self._rows = [store.read() for store in self._stores]

    def run(self, wanted: list[RunKey]) -> dict[RunKey, OutageResult]:
        keys, links = self._outages.keys, len(self._network.links.ids)
        groups, done = [], len(wanted)
        for start, normal in enumerate(self._normals):
            missing = [
                outage for each, outage in wanted if each == start and keys[outage] not in self._rows[start]
            ]
            groups += [
                (start, missing[batch]) for batch in batches(len(missing), links, len(normal.history.times))
            ]
            done -= len(missing)

        def collect(task: int, rows: list[Floats]) -> None:
            nonlocal done
            start, outages = groups[task]
            by_key = {keys[outage]: row for outage, row in zip(outages, rows, strict=True)}
            self._rows[start].update(by_key)
            self._stores[start].add(by_key)
            done += len(rows)

        def report(_: float) -> None:
            self._progress("Shutting segments", ProgressCount(done, len(wanted), self._stores[0].is_storing))

        tasks = [
            (self._normals[start], list(map(self._outages.links_to_shut, outages)))
            for start, outages in groups
        ]
        shared = self._network, self._with_exposure
        run_tasks(_run_batch, shared, tasks, report, self._scheduler, on_outcome=collect, join_in=True)
        return {
            (start, outage): OutageResult.from_row(self._rows[start][keys[outage]])
            for start, outage in wanted
        }


def _run_batch(shared: tuple[Network, bool], task: tuple[NormalRun, list[Ints]]) -> list[Floats]:
    (network, with_exposure), (normal, closures) = shared, task
    with open_outages(network, normal.limits.min_pressure, normal.duration) as outages:
        return [_run_one(outages, normal, closed, with_exposure).to_row() for closed in closures]


def _run_one(outages: OutageRunner, normal: NormalRun, closed: Ints, with_exposure: bool) -> OutageResult:
    baseline, limits = normal.history, normal.limits
    history = outages.history(normal.moment, closed, None, limits.dry_pressure) if with_exposure else None
    totals = history or outages.totals(normal.moment, closed)
    effect = effect_of(baseline.start, totals.start, limits.min_pressure)
    first_shortfall, lost = totals.net_of(baseline) if normal.duration else (np.nan, np.nan)
    assumed = lost
    if normal.duration and totals.failure:
        assumed = max(totals.assumed_loss(baseline), baseline.served_volume[effect.cut_off].sum())
    low = effect.newly_low.sum() if effect.converged else np.nan
    instant = baseline.start.demand[effect.cut_off].sum(), effect.cut_off.sum(), effect.shortfall, low
    result = OutageResult(*instant, first_shortfall, lost, assumed, not totals.failure, True)
    if history is None:
        return result
    exposure = history.log.exposure
    is_known = effect.converged | exposure.any(axis=0)
    nodes = np.flatnonzero(is_known & (np.abs(exposure - normal.log.exposure) > 1e-12).any(axis=0))
    return result._replace(nodes=nodes, exposure=exposure[:, nodes])
