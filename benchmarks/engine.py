"""The engine against the paper's dense procedure, and against itself on one thread."""

import numpy as np

from benchmarks.measuring import compare, timed
from tests.networks import solved
from tests.reference.dense import Dense
from wdnvv_core.base.progress import silent
from wdnvv_core.engine.circuit import Pattern
from wdnvv_core.engine.model import linearise
from wdnvv_core.engine.sweep import gram_by_sweep as gram_matrices
from wdnvv_core.influence.analysis import analyze_point


def _first_ranking(name, target):
    analysis = solved(name)
    network, point = analysis.network, analysis.point
    ours, ranking = timed(lambda: analyze_point(network, point).rank(), 7)

    def dense_ranking():
        dense = Dense(linearise(network, point))
        return dense, dense.influence("step", **vars(ranking.timing))

    baseline, (dense, values) = timed(dense_ranking)
    np.testing.assert_allclose(ranking.influence, values, rtol=1e-3, atol=1e-5 * values.max())
    compare(f"Operating point to first ranking, {name}", ours, baseline, target)
    return analysis, dense


def net6():
    analysis, dense = _first_ranking("Net6", 50)
    timing = vars(analysis.rank().timing)
    value = timed(lambda: dense.influence("step", **timing), 7)[0]
    compare("One slider value, Net6", timed(lambda: analysis.rank(**timing).ranks, 200)[0], value, 500)
    # All 13 bands, against 100 dense values for each of three strips with one band.
    compare("All three strips, Net6", timed(lambda: analysis.rank().strips(), 15)[0], 300 * value, 500)


def city():
    _first_ranking("BWSN_Network_2", 200)


def threads():
    analysis = solved("BWSN_Network_2")
    model, skeleton = analysis.model, analysis.skeleton
    slope, inertia = skeleton.total(model.head_loss_slope), skeleton.total(model.inertia)
    circuit = Pattern(skeleton).factorise(slope, inertia, analysis.responses.timeline.shifts)
    work = circuit, np.arange(skeleton.branch_count), skeleton.pipes_per_branch, silent
    one, two = np.median(
        [[timed(lambda n=n: gram_matrices(*work, n))[0] for n in (1, 2)] for _ in range(7)], axis=0
    )
    compare("Kernel on two threads, BWSN_Network_2", two, one, 1.6)
