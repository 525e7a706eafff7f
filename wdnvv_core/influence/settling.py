"""The settling horizon: how long to watch before the leading pipes keep their places for good."""

import math

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.engine.measures import influence
from wdnvv_core.engine.responses import Responses
from wdnvv_core.influence.ties import shared_ranks

TOP_GROUPS = 10
_SWAP_TOLERANCE = 0.01
"""Groups this close to each other when settled have no order worth waiting for."""
_SAMPLES_PER_DECADE = 12


def settling_horizon(responses: Responses, sizes: Floats, included: Bools, tolerance: float) -> float | None:
    """The least T − μ beyond which the step's ten leading groups keep their places at ∞.

    It is 0 where they always have them, and None where no chosen pipe has influence.
    """
    pipes = np.flatnonzero(included & (responses.source >= 0) & (sizes > 0))
    if not len(pipes):
        return None
    source, size = responses.source[pipes], sizes[pipes]

    def values(windows: Floats, among: Ints | None = None) -> Floats:
        gram = responses.gram if among is None else responses.gram[source[among]]
        sampled = influence(responses.timeline, gram, "step", windows, np.zeros(len(windows)), windows)
        return sampled[:, source] * size if among is None else sampled * size[among]

    settled = values(np.array([np.inf]))[0]
    order = np.argsort(-settled)
    source, size, settled = source[order], size[order], settled[order]
    ranks = shared_ranks(settled, np.ones(len(settled), dtype=bool), tolerance)
    leading = int(np.count_nonzero(ranks <= np.unique(ranks)[:TOP_GROUPS][-1]))
    # Each leading pipe must stay ahead of all from this position on.
    first_behind = np.searchsorted(-settled, -settled[:leading] * (1 - _SWAP_TOLERANCE), side="right")

    def is_out_of_order(sampled: Floats, behind: Ints) -> Bools:
        best_from = np.maximum.accumulate(np.c_[sampled, np.zeros(len(sampled))][:, ::-1], axis=1)[:, ::-1]
        return np.asarray((sampled[:, :leading] < best_from[:, behind] * (1 - tolerance)).any(axis=1))

    # A mean over T − μ nears its limit as slowly as 1/(T − μ), so start far beyond T_max.
    longest = 100 * responses.t_max
    for decade in range(math.ceil(math.log10(longest / responses.time_range[0]))):
        windows = longest * np.geomspace(0.1, 1, _SAMPLES_PER_DECADE + 1) / 10**decade
        sampled = values(windows)
        if len(out_of_order := np.flatnonzero(is_out_of_order(sampled[:-1], first_behind))):
            break
    else:
        return 0.0

    low, high = windows[out_of_order[-1] : out_of_order[-1] + 2]
    near = sampled[out_of_order[-1] : out_of_order[-1] + 2]
    rivals = np.flatnonzero((near >= 0.8 * near[:, :leading].min(axis=1, keepdims=True)).any(axis=0))
    for _ in range(3):
        windows = np.geomspace(low, high, 17)
        out_of_order = np.flatnonzero(
            is_out_of_order(values(windows[:-1], rivals), np.searchsorted(rivals, first_behind))
        )
        low, high = windows[out_of_order.max(initial=0) :][:2]
    return float(high)


def rise_time(responses: Responses, pipe: int) -> float:
    """The T − μ from which a pipe's step has nine tenths of its settled influence, to within a fifth."""
    low, high = responses.time_range
    windows = np.geomspace(low, high, math.ceil(math.log10(high / low) * _SAMPLES_PER_DECADE) + 1)
    gram = responses.gram[responses.source[[pipe]]]
    sampled, settled = (
        influence(responses.timeline, gram, "step", times, np.zeros(len(times)), times)[:, 0]
        for times in (windows, np.array([np.inf]))
    )
    return float(windows[np.flatnonzero(sampled[:-1] < 0.9 * settled).max(initial=-1) + 1])
