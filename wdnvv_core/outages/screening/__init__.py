"""The harm of many shutdowns. A bound or Newton's method gives most of them, and the rest run in EPANET.

`shortcuts` tries the first two, and `full_runs` does the last. A sample of the shortcuts' results is run in
full too. If such a spot check fails, every outage that stops at least half as much flow is rerun in EPANET.
"""

import hashlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.progress import Progress, ProgressCount
from wdnvv_core.base.units import HOUR
from wdnvv_core.outages.customer_counts import COUNTS, CustomerCounter
from wdnvv_core.outages.screening.preparation import Screening, prepare_screening
from wdnvv_core.outages.screening.result import FIGURES, Case, OutageResult, RunKey, allowed_error

if TYPE_CHECKING:
    from wdnvv_core.outages.screening.distinct import DistinctOutages

__all__ = ["Case", "Screening", "prepare_screening", "screen"]

_AUDIT_ONE_IN = 50
_MAX_AUDITED = 12
"""The audit draws one in so many, up to this number, and a third as many of those that stop most flow."""
_OF_FIRST_START = FIGURES[:4]


def screen(
    screening: Screening, cases: Sequence[Case], scheduler: str | None, progress: Progress
) -> dict[str, Floats]:
    """The `FIGURES` of each case, and with customers their `COUNTS`; NaN where unknown.

    The first instant is that of the first start, and `first_shortfall` the soonest. The rest are means.
    Columns named `assumed_…` have a guess in place of NaN.
    """
    from wdnvv_core.base.compiling import on_compilation  # these load Numba
    from wdnvv_core.outages.screening.distinct import DistinctOutages
    from wdnvv_core.outages.screening.full_runs import FullRuns
    from wdnvv_core.outages.screening.shortcuts import take_shortcuts

    customers, runs = screening.customers, screening.normal_runs
    counters = (
        [CustomerCounter(customers, screening.segmentation, run.log.exposure, run.span) for run in runs]
        if customers
        else []
    )
    with on_compilation(lambda: progress("Compiling the screening for this computer (only once)", 0.0)):
        outages = DistinctOutages(screening.segmentation, runs, cases, progress)
        can_screen = not screening.exact and all(run.can_be_screened for run in runs)
        screened = take_shortcuts(screening, outages, progress) if can_screen else {}

    def harms(key: RunKey, result: OutageResult) -> list[float]:
        water = [result.lost_volume if screening.duration else result.shortfall * HOUR]
        if not counters:
            return water
        return [*water, counters[key[0]].totals(outages.cases[key[1]], result.nodes, result.exposure)[-1]]

    def is_wrong(key: RunKey) -> bool:
        pairs = zip(harms(key, in_full[key]), harms(key, screened[key]), strict=True)
        return any(abs(right - estimate) > allowed_error(right) for right, estimate in pairs)

    full_runs = FullRuns(screening, outages, scheduler, progress)
    keys = [[(start, outage) for outage in range(len(outages.cases))] for start in range(len(runs))]
    while True:
        audited = _audit_sample(screened, outages)
        in_full = full_runs.run([key for row in keys for key in row if key not in screened] + audited)
        if not (wrong := list(filter(is_wrong, audited))):
            break
        limit = min(outages.stopped_flow[outage] for _, outage in wrong) / 2
        screened = {key: result for key, result in screened.items() if outages.stopped_flow[key[1]] < limit}
    results = in_full | screened
    by_start = [[results[key] for key in row] for row in keys]
    columns = _combine_starts(by_start, outages.of_case)
    if counters:
        columns |= _customer_counts(
            counters, by_start, cases, outages.of_case, columns["converged"] == 1, progress
        )
    return columns


def _audit_sample(screened: dict[RunKey, OutageResult], outages: "DistinctOutages") -> list[RunKey]:
    """The results to check. They are drawn by the hash of their links, so their order does not matter."""
    drawn = sorted(screened, key=lambda key: hashlib.blake2b(outages.keys[key[1]] + bytes(key[:1])).digest())
    size = min(_MAX_AUDITED, -(-len(drawn) // _AUDIT_ONE_IN))
    largest = sorted(drawn[size:], key=lambda key: -outages.stopped_flow[key[1]])
    return drawn[:size] + largest[: size // 3]


def _combine_starts(by_start: list[list[OutageResult]], of_case: Ints) -> dict[str, Floats]:
    figures = np.array([[result[: len(FIGURES)] for result in start] for start in by_start], dtype=float)
    columns = {}
    for name, values in zip(FIGURES, figures.reshape(len(by_start), -1, len(FIGURES)).T, strict=True):
        if name in _OF_FIRST_START:
            column = values[:, 0]
        elif name == "first_shortfall":
            column = np.fmin.reduce(values, axis=1)
        else:
            column = values.min(axis=1) if name in ("converged", "run_in_full") else values.mean(axis=1)
        columns[name] = column[of_case]
    columns["first_shortfall"][columns["converged"] == 0] = np.nan
    return columns


def _customer_counts(
    counters: list[CustomerCounter],
    by_start: list[list[OutageResult]],
    cases: Sequence[Case],
    of_case: Ints,
    converged: Bools,
    progress: Progress,
) -> dict[str, Floats]:
    """The `COUNTS` of each case. Cases that share an outage still differ in whose pipes are shut in."""
    counts = np.zeros((len(cases), len(COUNTS)))
    for number, (case, outage) in enumerate(zip(cases, of_case.tolist(), strict=True)):
        if number % 256 == 0:
            progress("Counting the customers", ProgressCount(number, len(cases)))
        for counter, results in zip(counters, by_start, strict=True):
            counts[number] += counter.totals(case, results[outage].nodes, results[outage].exposure)
    means = dict(zip(COUNTS, counts.T / len(counters), strict=True))
    assumed = {f"assumed_{name}": means[name] for name in ("customer_hours", "customer_harm")}
    return {name: np.where(converged, values, np.nan) for name, values in means.items()} | assumed
