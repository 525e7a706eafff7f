"""Sensitivity strips: which pipe leads as T, μ, η or P varies while the other times stay put."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.result import Result, Table
from wdnvv_core.engine.measures import Measure, Timing, influence
from wdnvv_core.influence.candidates import RankingScope, cached_settling_horizon, top_candidates
from wdnvv_core.influence.pipes import size_factor
from wdnvv_core.influence.settings import PULSES, Settings
from wdnvv_core.influence.solved import SolvedNetwork

_SAMPLES_PER_DECADE = 10
_SUBDIVISIONS = 5
_ROUNDS = 5
"""Each change is bracketed between samples and then narrowed 5⁵-fold, to within 0.01%."""


@dataclass(frozen=True)
class LeadInterval:
    """A range of one time over which the same pipes lead."""

    start: float
    end: float
    pipes: tuple[int, ...]
    """The tied group that leads from `start` to `end` seconds."""


Bands = Mapping[Measure, list[LeadInterval]]


@dataclass(frozen=True, eq=False, repr=False)
class Strips(Result):
    """The leading pipes as each time varies, for every measure."""

    analysis: SolvedNetwork
    settings: Settings
    timing: Timing
    least: bool
    bands: Mapping[str, Bands]
    """By parameter: horizon, delay and pulse_length, and period for a sine."""
    shortest: float
    longest: float
    """The range of T − μ and of η that was searched."""
    scope: RankingScope

    def sentence(self, units: Units) -> str:
        groups = {
            interval.pipes for bands in self.bands.values() for band in bands.values() for interval in band
        }
        place = "last" if self.least else "first"
        return f"Pipes or tied groups that come {place} at some timing or input: {len(groups)}."

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.analysis.context_of(self.settings, self.timing, units) | {"least": self.least}

    @property
    def settling_horizon(self) -> float | None:
        """The least T − μ beyond which the step's ten leading groups keep their places."""
        return cached_settling_horizon(self.analysis, self.scope)

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return {"settling_horizon": self.settling_horizon}

    def tables(self) -> dict[str, Table]:
        ids = self.analysis.network.pipe_ids
        rows = [
            (parameter, measure, interval.start, interval.end, [ids[pipe] for pipe in interval.pipes])
            for parameter, bands in self.bands.items()
            for measure, band in bands.items()
            for interval in band
        ]
        return {"strips": Table.of(("parameter", "input", "start", "end", "pipes"), rows, start="s", end="s")}


def find_strips(analysis: SolvedNetwork, settings: Settings, scope: RankingScope, least: bool) -> Strips:
    timing, finder = (
        settings.timing(analysis.require_responses().t_max),
        _LeaderSearch(analysis, scope, least),
    )
    horizon, delay, length = timing.horizon, timing.delay, timing.pulse_length
    window, endless = horizon - delay, math.isinf(horizon)
    shortest, longest = finder.responses.time_range
    shortest = min(shortest, length / 2, window / 2)
    longest = max(longest, 2 * (delay + length) if endless else horizon)

    bands: dict[str, dict[Measure, list[LeadInterval]]] = {"horizon": {}, "delay": {}, "pulse_length": {}}
    for measure in settings.measures if len(finder.sources) else ():
        length = timing.length(measure)
        # T and μ change the order of the pipes only through T − μ, so one search serves both strips.
        by_window = finder.search(measure, length if measure in PULSES else shortest, longest, None, length)
        bands["horizon"][measure] = [LeadInterval(delay + s.start, delay + s.end, s.pipes) for s in by_window]
        if endless:
            leader = finder.leaders(measure, np.array([window]), np.array([length]))[0]
            bands["delay"][measure] = [LeadInterval(0.0, longest, finder.group(leader))]
        else:
            bands["delay"][measure] = [
                LeadInterval(max(horizon - s.end, 0.0), horizon - s.start, s.pipes)
                for s in reversed(by_window)
                if s.start < horizon
            ]
        if measure in PULSES:
            bands["pulse_length"][measure] = finder.search(
                measure, shortest, min(window, longest), window, None
            )
        if measure == "sine":
            periods = min(shortest, length / 2), max(longest, 2 * length)
            bands["period"] = {measure: finder.search(measure, *periods, window, None)}
    return Strips(analysis, settings, timing, least, bands, shortest, longest, scope)


class _LeaderSearch:
    """Finds which of the top candidates leads at each timing."""

    def __init__(self, analysis: SolvedNetwork, scope: RankingScope, least: bool) -> None:
        self.responses, self._least = analysis.require_responses(), least
        candidates = top_candidates(analysis, scope, least)
        self.sources, self._source_sizes, self.group = candidates.sources, candidates.sizes, candidates.group
        self._gram, self._tolerance = self.responses.gram[self.sources], analysis.tie_tolerance

    def leaders(self, measure: Measure, windows: Floats, lengths: Floats) -> Ints:
        values = influence(
            self.responses.timeline, self._gram, measure, windows, np.zeros(len(windows)), lengths
        )
        values *= size_factor(self._source_sizes, measure)
        if self._least:
            return np.argmax(values <= values.min(axis=1, keepdims=True) * (1 + self._tolerance), axis=1)
        return np.argmax(values >= values.max(axis=1, keepdims=True) * (1 - self._tolerance), axis=1)

    def search(
        self, measure: Measure, low: float, high: float, window: float | None, length: float | None
    ) -> list[LeadInterval]:
        """The leaders from `low` to `high` of whichever of `window` (T − μ) and `length` is None."""

        def leaders(x: Floats) -> Ints:
            return self.leaders(measure, *(x if v is None else np.full(len(x), v) for v in (window, length)))

        points, winners = _change_points(leaders, low, high)
        intervals: list[LeadInterval] = []
        for start, end, winner in zip([low, *points], [*points, high], winners, strict=True):
            if intervals and intervals[-1].pipes == self.group(winner):
                start = intervals.pop().start
            intervals.append(LeadInterval(float(start), float(end), self.group(winner)))
        return intervals


def _change_points(leaders: Callable[[Floats], Ints], low: float, high: float) -> tuple[Floats, Ints]:
    """Where the leader changes, and the leader before the first change and after each."""
    x = np.geomspace(low, high, math.ceil(math.log10(high / low) * _SAMPLES_PER_DECADE) + 2)
    winner = leaders(x)
    for _ in range(_ROUNDS):
        changes = np.flatnonzero(winner[:-1] != winner[1:])
        if not len(changes):
            break
        steps = np.arange(1, _SUBDIVISIONS) / _SUBDIVISIONS
        inner = (x[changes, None] * (x[changes + 1] / x[changes])[:, None] ** steps).ravel()
        at = np.repeat(changes + 1, len(steps))
        x, winner = np.insert(x, at, inner), np.insert(winner, at, leaders(inner))
    changes = np.flatnonzero(winner[:-1] != winner[1:])
    return np.sqrt(x[changes] * x[changes + 1]), np.r_[winner[0], winner[changes + 1]]
