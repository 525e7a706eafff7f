"""The paper's peak variation J: the largest ‖flow change‖ up to the horizon, for every pipe and input."""

from collections.abc import Sequence

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.progress import Progress
from wdnvv_core.engine.measures import Measure, waveform
from wdnvv_core.engine.responses import contract, outer
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.studies.dynamics import FlowDynamics, sample_times

_SAMPLES_PER_DECADE = 24
_SAMPLES_PER_PERIOD = 48
_TIMES_PER_BLOCK = 8


def peaks_from_rest(ranking: Ranking) -> dict[Measure, Floats]:
    responses, sizes = ranking.analysis.require_responses(), ranking.sizes
    return {
        measure: sizes * responses.per_pipe(np.sqrt(contract(responses.gram, outer(wave)).max(axis=0)))
        for measure, wave in _waveforms(ranking)[1].items()
    }


def disturbed_start(ranking: Ranking, dynamics: FlowDynamics, seed: int) -> Floats:
    """A random balanced flow change, in branches, as large as the loop part of the steady flow: ϱ = 1."""
    flow = ranking.analysis.pipes.flow
    direction = dynamics.project(np.random.default_rng(seed).uniform(-1, 1, len(flow)))
    return direction * dynamics.norm(dynamics.project(flow)) / max(float(dynamics.norm(direction)), 1e-300)


def peaks_from_disturbed_start(
    ranking: Ranking, deviations: Sequence[float], seed: int, progress: Progress
) -> dict[float, dict[Measure, Floats]]:
    """J by ϱ and measure, from a start that is off the steady state.

    ‖x + α·y‖² = ‖x‖² + 2α·x·y + α²‖y‖², where x is the start dying away and y a pipe's response.
    """
    responses, skeleton = ranking.analysis.require_responses(), ranking.analysis.skeleton
    timing = ranking.require_timing()
    timeline, dynamics = responses.timeline, FlowDynamics(ranking.analysis)
    start = disturbed_start(ranking, dynamics, seed)
    decay = dynamics.basis(dynamics.inertia * start)
    before = dynamics.norm(
        timeline.impulse(sample_times(timeline, timing.delay, _SAMPLES_PER_DECADE)) @ decay
    ).max()

    # The paper's α makes the strongest pipe's response as large as the loop part of the steady flow.
    sizes, alphas = ranking.sizes, {}
    for measure in ranking.settings.measures:
        limit = timeline.impulse(np.zeros(1)) if measure == "impulse" else timeline.step(np.array([np.inf]))
        strongest = (sizes * responses.per_pipe(np.sqrt(contract(responses.gram, outer(limit))[0]))).max()
        alphas[measure] = sizes * dynamics.norm(start) / (strongest or 1.0)

    times, waves = _waveforms(ranking)
    # The input is head lost, so it drives flow against the pipe's direction.
    sign = np.where(responses.source >= 0, -skeleton.sign[: len(sizes)], 0.0)
    squares = {
        rho: {measure: np.full(len(sizes), (rho * before) ** 2) for measure in waves} for rho in deviations
    }
    for first in range(0, len(times), _TIMES_PER_BLOCK):
        progress("Finding peak variations", first / len(times))
        block = slice(first, first + _TIMES_PER_BLOCK)
        free = timeline.impulse(timing.delay + times[block]) @ decay
        overlaps, free_square = dynamics.overlaps(free.T), dynamics.norm(free)[:, None] ** 2
        for measure, wave in waves.items():
            cross = (
                alphas[measure]
                * sign
                * np.einsum("tk,kbt->tb", wave[block], overlaps)[:, skeleton.pipe_branch]
            )
            forced = alphas[measure] ** 2 * responses.per_pipe(contract(responses.gram, outer(wave[block])))
            for rho, largest in squares.items():
                total = rho**2 * free_square + 2 * rho * cross + forced
                np.maximum(largest[measure], total.max(axis=0), out=largest[measure])
    return {rho: {measure: np.sqrt(v) for measure, v in largest.items()} for rho, largest in squares.items()}


def _waveforms(ranking: Ranking) -> tuple[Floats, dict[Measure, Floats]]:
    timeline, timing = ranking.analysis.require_responses().timeline, ranking.require_timing()
    length, window = timing.pulse_length, timing.horizon - timing.delay
    times = np.union1d(
        sample_times(timeline, window, _SAMPLES_PER_DECADE),
        length + sample_times(timeline, window - length, _SAMPLES_PER_DECADE),
    )
    if ranking.settings.measure == "sine":
        times = np.union1d(times, _whole_periods(timing.period, window, timeline.edges[-1]))
    measures = ranking.settings.measures
    return times, {
        measure: waveform(timeline, measure, timing.length(measure), times) for measure in measures
    }


def _whole_periods(period: float, window: float, settled: float) -> Floats:
    """Times that cover the first periods, ever fewer of the later ones while they differ, and the last."""
    span = min(window, settled + period)
    doubling = 2.0 ** np.arange(min(np.log2(span / period), 24))
    starts = np.r_[0, period * doubling, max(span - period, 0)]
    times = (starts[:, None] + np.linspace(0, period, _SAMPLES_PER_PERIOD + 1)).ravel()
    return times[times <= span]
