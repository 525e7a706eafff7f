"""The engine against the paper's dense procedure, against the sweep, and against itself on one thread."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.measuring import compare, duration, row, timed
from tests.networks import from_text, solved, streets
from tests.reference.dense import Dense
from wdnvv_core.base.progress import silent
from wdnvv_core.engine.build import checked_inversion
from wdnvv_core.engine.circuit import SparsityPattern
from wdnvv_core.engine.model import linearise
from wdnvv_core.engine.responses import contract
from wdnvv_core.engine.sweep import gram_by_sweep
from wdnvv_core.influence.analysis import analyze_point

_CITY = "BWSN_Network_2"
_CITY_TARGET = 1500  # times as fast as the dense procedure
_SWEEP_SAMPLE_BRANCHES = 2048
"""Of a street grid's branches. The sweep takes the same time for each."""


def _first_ranking(name):
    analysis = solved(name)
    return timed(lambda: analyze_point(analysis.network, analysis.point).rank(), 15)


def _against_dense(name, target):
    ours, ranking = _first_ranking(name)

    def dense_ranking():
        dense = Dense(linearise(ranking.analysis.network, ranking.analysis.point))
        return dense, dense.influence("step", **_timing_arguments(ranking))

    baseline, (dense, values) = timed(dense_ranking)
    np.testing.assert_allclose(ranking.influence, values, rtol=1e-4, atol=1e-6 * values.max())
    compare(f"Operating point to first ranking, {name}", ours, baseline, target)
    return ranking, dense


def _timing_arguments(ranking):
    return {name: getattr(ranking.timing, name) for name in ("horizon", "delay", "pulse_length")}


def net6():
    ranking, dense = _against_dense("Net6", 100)
    analysis, timing = ranking.analysis, _timing_arguments(ranking)
    value = timed(lambda: dense.influence("step", **timing), 7)[0]
    compare("One slider value, Net6", timed(lambda: analysis.rank(**timing).ranks, 200)[0], value, 500)
    # All 13 bands, against 100 dense values for each of three strips with one band.
    compare("All three strips, Net6", timed(lambda: analysis.rank().strips(), 15)[0], 300 * value, 500)


def dense_city():
    _against_dense(_CITY, _CITY_TARGET)


def _dense_ranking(model, timing, report):
    report.send("started")
    report.send(timed(lambda: Dense(model).influence("step", **timing))[0])


def city():
    """The dense procedure takes many minutes here, so it is stopped once it has lost by the target."""
    ours, ranking = _first_ranking(_CITY)
    work, limit = f"Operating point to first ranking, {_CITY}", _CITY_TARGET * ours
    reports, report = multiprocessing.Pipe(duplex=False)
    arguments = ranking.analysis.model, _timing_arguments(ranking), report
    process = multiprocessing.get_context("spawn").Process(target=_dense_ranking, args=arguments)
    process.start()
    report.close()
    try:
        reports.recv()
        if reports.poll(limit):
            compare(work, ours, reports.recv(), _CITY_TARGET)
        else:
            target = f"{_CITY_TARGET:,}×"
            row(work, duration(ours), f"stopped after {duration(limit)}", f"over {target}", target, True)
    except EOFError:
        row(work, duration(ours), "failed: it needs over 8 GB", "", f"{_CITY_TARGET:,}×", False)
    finally:
        process.kill()
        process.join()


class _Kernels:
    """Both ways from the factorised circuit to every branch's Γ. The inversion's includes its check."""

    def __init__(self, analysis):
        model, skeleton, self._responses = analysis.model, analysis.skeleton, analysis.responses
        self._slope, self._weight = skeleton.total(model.head_loss_slope), skeleton.pipes_per_branch
        shifts, pattern = self._responses.timeline.shifts, SparsityPattern(skeleton)
        self._circuit = pattern.factorise(self._slope, skeleton.total(model.inertia), shifts)
        self.branches = pattern.order[np.isin(pattern.order, skeleton.pipe_branch[analysis.pipes.ranked])]

    def inversion(self, threads=None):
        work = self._circuit, self._responses.timeline, self._slope, self.branches, self._weight
        return checked_inversion(*work, silent, threads)[0].gram

    def compare(self, work, target, repeats, step=1):
        ours, inverted = timed(self.inversion, repeats)
        sample = self.branches[::step]
        baseline, swept = timed(lambda: gram_by_sweep(self._circuit, sample, self._weight), repeats)
        samples = self._responses.samples
        np.testing.assert_allclose(contract(inverted[::step], samples), contract(swept, samples), rtol=2e-5)
        compare(work, ours, baseline * len(self.branches) / len(sample), target)


def kernel():
    _Kernels(solved(_CITY)).compare(f"Kernel against the sweep, {_CITY}", 8, 9)
    grid = _Kernels(from_text(streets(100_000)))
    grid.compare(
        "Kernel against the sweep, 100,000 pipes", 25, 1, len(grid.branches) // _SWEEP_SAMPLE_BRANCHES
    )


def threads():
    kernels = _Kernels(solved(_CITY))
    with ThreadPoolExecutor(2) as pool:
        runs = [lambda n=n: list(pool.map(kernels.inversion, n)) for n in ([1], [2], [1, 1])]
        one, two, both = np.median([[timed(run)[0] for run in runs] for _ in range(15)], axis=0)
    compare(f"Kernel on two threads, {_CITY}", two, one, 1.6)
    # Two virtual cores may be one real core, whose arithmetic a single thread nearly fills.
    work = "The most that two threads can give here: two whole kernels side by side"
    row(work, duration(both), duration(2 * one), f"{2 * one / both:.2f}×", "", True)
