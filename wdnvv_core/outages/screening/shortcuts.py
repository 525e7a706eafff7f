"""The outages that need no run of EPANET: first by a detour's bound, and then by Newton's method."""

from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.parallel import batches
from wdnvv_core.base.progress import Progress, ProgressCount
from wdnvv_core.engine.threads import ThreadPool
from wdnvv_core.hydraulics.newton import NewtonSolver, TankStorage
from wdnvv_core.outages.cache import OutageStore
from wdnvv_core.outages.normal import NormalRun
from wdnvv_core.outages.screening.detours import DetourBound, DetourVerdict, only_cut_off
from wdnvv_core.outages.screening.distinct import DistinctOutages
from wdnvv_core.outages.screening.fixed_schedule import FixedScheduleEstimate, level_ranges
from wdnvv_core.outages.screening.preparation import Screening
from wdnvv_core.outages.screening.probes import PeakProbes
from wdnvv_core.outages.screening.result import OutageResult, RunKey
from wdnvv_core.outages.screening.schedule_risk import ScheduleRisk
from wdnvv_core.outages.screening.tracing import TracedOutage

_MIN_PERIODS_TO_PROBE = 4
"""With fewer, solving them all costs no more."""


class _Unresolved(NamedTuple):
    number: int
    traced: TracedOutage
    verdict: DetourVerdict


def take_shortcuts(
    screening: Screening, outages: DistinctOutages, progress: Progress
) -> dict[RunKey, OutageResult]:
    """The results that a shortcut can vouch for."""
    network, runs, weights = (
        screening.segmentation.network,
        screening.runs(progress),
        _customer_weights(screening),
    )
    risks = [ScheduleRisk(network, run, weights) for run in runs]
    # Neither a detour nor a probe knows what becomes of a pressure or a flow that a control looks at.
    detours = DetourBound(network, runs, risks, weights) if runs[0].periods.triggers.only_tanks else None
    results, unresolved = {}, []
    for number in range(len(outages.cases)):
        if number % 512 == 0:
            progress("Looking for detours", ProgressCount(number, len(outages.cases)))
        traced = outages.trace(number)
        verdict = detours.judge(*traced) if detours else DetourVerdict.NO_DETOUR
        if verdict is DetourVerdict.HARMLESS:
            for start, run in enumerate(runs):
                results[start, number] = only_cut_off(run, traced.stranded, weights is not None)
        else:
            unresolved.append(_Unresolved(number, traced, verdict))
    if unresolved:
        results |= _NewtonShortcuts(screening, runs, risks, weights).run(unresolved, outages.keys, progress)
    return results


def _customer_weights(screening: Screening) -> Floats | None:
    """By node, the weighted customers who have its pressure, or would if their other end were shut in."""
    if not screening.customers:
        return None
    network = screening.segmentation.network
    customer_groups, count = screening.customers.customer_groups(network), len(network.nodes.ids)
    return np.bincount(
        np.r_[customer_groups.node, customer_groups.other_end],
        np.r_[customer_groups.weight, customer_groups.weight],
        count,
    ).astype(float)


class _NewtonShortcuts:
    """One Newton solver holds the states of all starts, for the probes and the estimates."""

    def __init__(
        self, screening: Screening, runs: list[NormalRun], risks: list[ScheduleRisk], weights: Floats | None
    ) -> None:
        network, tanks = screening.segmentation.network, runs[0].tanks
        self._runs, self._with_exposure = runs, weights is not None
        periods = [run.periods.lasting + run.periods.transient for run in runs]
        headroom = [
            np.maximum(tanks.highest - level_ranges(*each)[1], 0) for each in zip(runs, periods, strict=True)
        ]
        # The least area gives the largest change of level that a volume curve allows.
        storage = TankStorage(tanks.nodes, tanks.min_area.copy(), np.concatenate(headroom))
        points, watched = (
            [period.point for each in periods for period in each],
            runs[0].periods.triggers.flows.indices,
        )
        self._solver = NewtonSolver(
            network, points, runs[0].pressure_unit, screening.limits.min_pressure, storage, watched
        )
        first_states = np.cumsum([0, *map(len, periods)]).tolist()
        self._estimates = [
            FixedScheduleEstimate(network, self._solver, *each, weights)
            for each in zip(first_states, runs, risks, strict=False)
        ]
        self._probes = (
            PeakProbes(network, self._solver, runs, risks, weights)
            if len(points) >= _MIN_PERIODS_TO_PROBE
            else None
        )
        self._store = OutageStore("screened", network.epanet_input, [run.cache_key for run in runs], weights)

    def run(
        self, outages: list[_Unresolved], keys: list[bytes], progress: Progress
    ) -> dict[RunKey, OutageResult]:
        """Solve them on all cores. The cache has an empty row for one that needs a full run."""
        stored, states, results = self._store.read(), self._solver.states, dict[RunKey, OutageResult]()

        def rows_of(outage: _Unresolved) -> dict[bytes, Floats]:
            names = [keys[outage.number] + bytes([start]) for start in range(len(self._runs))]
            if all(name in stored for name in names):
                return {name: stored[name] for name in names}
            rows = (result.to_row() if result else np.zeros(0) for result in self._results(outage))
            return dict(zip(names, rows, strict=True))

        tasks = batches(
            len(outages), states.flow.shape[1], 4 * len(states.flow)
        )  # threads share small ones cheaply
        self._solver.solve()  # in this thread, so that compiling it can be shown
        with ThreadPool(None, 10 * states.pressure.size) as threads:
            for task, batch in zip(
                tasks, threads.map(lambda task: list(map(rows_of, outages[task])), tasks), strict=True
            ):
                self._store.add(
                    {name: row for rows in batch for name, row in rows.items() if name not in stored}
                )
                for outage, rows in zip(outages[task], batch, strict=True):
                    starts = enumerate(rows.values())
                    results |= {
                        (start, outage.number): OutageResult.from_row(row)
                        for start, row in starts
                        if len(row)
                    }
                progress(
                    "Screening the shutdowns", ProgressCount(task.stop, len(outages), self._store.is_storing)
                )
        return results

    def _results(self, outage: _Unresolved) -> list[OutageResult | None]:
        (closed, stranded), verdict = outage.traced, outage.verdict
        harmless, instant_unaffected = verdict is DetourVerdict.HARMLESS_TO_CUSTOMERS, False
        if verdict is DetourVerdict.HAS_DETOUR and self._probes:
            harmless, instant_unaffected = self._probes.judge(closed)
        if harmless:
            first, *later = (only_cut_off(run, stranded, self._with_exposure) for run in self._runs)
            if instant_unaffected:
                return [first, *later]
            instant = self._estimates[0].result(closed, instant=True)
            if instant and instant.shortfall <= first.shortfall * (1 + 1e-6):
                low = instant.low_pressure_junctions
                return [first._replace(shortfall=instant.shortfall, low_pressure_junctions=low), *later]
        return [estimate.result(closed) for estimate in self._estimates]
