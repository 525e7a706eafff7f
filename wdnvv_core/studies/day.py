"""The ranking through one day of the model's extended-period run."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.analysis import analyze_point
from wdnvv_core.arrays import Floats, Ints
from wdnvv_core.clock import format_time
from wdnvv_core.errors import SettingsError
from wdnvv_core.hydraulics import solve
from wdnvv_core.progress import Progress, silent
from wdnvv_core.ranking import Ranking, rank_pipes
from wdnvv_core.result import Result, Table
from wdnvv_core.units import DAY, HOUR


@dataclass(frozen=True, eq=False)
class Day(Result):
    ranking: Ranking
    times: tuple[int, ...]
    influence: Floats
    """[time, pipe]"""
    leaders: tuple[tuple[int, ...], ...]
    warnings: tuple[str, ...]

    @property
    def peak(self) -> Floats:
        return self.influence.max(axis=0)

    @property
    def mean(self) -> Floats:
        return self.influence.mean(axis=0)

    @property
    def by_peak(self) -> Ints:
        order = np.argsort(-self.peak, kind="stable")
        return order[self.ranking.included[order]]

    @property
    def conclusion(self) -> str:
        firsts = Counter(group[0] for group in self.leaders if group)
        if not firsts:
            return "None of the chosen pipes has influence at any time."
        pipe, count = firsts.most_common(1)[0]
        name = self.ranking.analysis.network.pipe_ids[pipe]
        span = map(format_time, (self.times[0], self.times[-1]))
        text = f"Pipe {name} leads at {count} of {len(self.times)} times from {' to '.join(span)}"
        return text + (
            "." if len(firsts) == 1 else f"; in all, {len(firsts)} pipes or tied groups take the lead."
        )

    def context(self) -> dict[str, Any]:
        return self.ranking.context()

    def summary(self) -> dict[str, Any]:
        return {"warnings": [*self.ranking.analysis.warnings, *self.warnings]}

    def tables(self) -> dict[str, Table]:
        ids, unit = self.ranking.analysis.network.pipe_ids, self.ranking.unit
        clock = np.array([format_time(time) for time in self.times])
        pipes = Table(
            {
                "id": ids,
                "peak_influence": self.peak,
                "peak_time": clock[self.influence.argmax(axis=0)],
                "mean_influence": self.mean,
            },
            dict.fromkeys(("peak_influence", "mean_influence"), unit),
        )
        leaders = Table({"at": clock, "pipes": [[ids[pipe] for pipe in group] for group in self.leaders]})
        return {"pipes": pipes.take(self.by_peak), "leaders": leaders}


def time_step(duration: int) -> int:
    """An hour, or five minutes for a run of only a few hours."""
    return HOUR if duration > 4 * HOUR else 300


def through_the_day(ranking: Ranking, *, progress: Progress = silent) -> Day:
    """Rank with the same T, μ and η at every hour of the day of the run that the ranking's time is in."""
    analysis, settings = ranking.analysis, ranking.fixed_settings()
    network, duration = analysis.network, analysis.network.options.duration
    if duration < time_step(duration):
        raise SettingsError("The model has no extended-period run. Give it a Duration in [TIMES].")
    first = min(analysis.point.time, duration - 1) // DAY * DAY
    times = tuple(range(first, min(first + DAY, duration + 1), time_step(duration)))
    points = solve(network, times, analysis.point.hydraulics, analysis.newton_tolerance, progress)

    influence, leaders, warnings = [], [], []
    for done, point in enumerate(points):
        progress("Ranking each hour", done / len(points))
        hourly = rank_pipes(analyze_point(network, point), settings)
        influence.append(hourly.influence)
        leaders.append(tuple(hourly.leaders.tolist()))
        warnings += [
            f"At {format_time(point.time)}: {note}" for note in point.notes if note.level == "warning"
        ]
    return Day(ranking, times, np.array(influence), tuple(leaders), tuple(warnings))
