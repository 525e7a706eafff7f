"""The ranking through one day of the model's extended-period run."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.clock import format_time
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import Note, capitalised, listed
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.result import Table
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.hydraulics import solve_each
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.influence.analysis import analyze_point
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.influence.ties import in_rank_order
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.ranking_study import MAINS, RankingStudy
from wdnvv_core.studies.study import Study

_MAX_CONCURRENT_PIPES = 100_000
"""Over all hours that are ranked side by side. It bounds the memory."""


@dataclass(frozen=True, eq=False, repr=False)
class Day(RankingStudy):
    """Each pipe's or main's influence at every hour of a day."""

    times: tuple[int, ...]
    influence: Floats
    """[time, pipe]"""
    leaders: tuple[tuple[int, ...], ...]
    """At each time, those that share first place in its ranking."""
    findings: Mapping[Note, list[int]]
    """What the model check finds only at other times than the ranking's, and those times."""
    demand: Floats
    """What all consumers ask for at each time, in m³/s. Wells are left out."""

    @property
    def peak(self) -> Floats:
        return self.influence.max(axis=0)

    @property
    def mean(self) -> Floats:
        return self.influence.mean(axis=0)

    @property
    def peak_times(self) -> Ints:
        """For each pipe, the position of the first time at which its influence ties with its peak."""
        return (self.influence >= self.peak * (1 - self.ranking.analysis.tie_tolerance)).argmax(axis=0)

    @property
    def by_peak(self) -> Ints:
        return in_rank_order(self.ranking.ranks_of(self.peak))

    @cached_property
    def clocks(self) -> list[str]:
        """The time of day at each of `times`."""
        return list(map(self.ranking.analysis.network.options.clock, self.times))

    @cached_property
    def lasting_leaders(self) -> tuple[tuple[int, ...], ...]:
        """The `leaders` without those that only tie with another for some of its hours in the lead."""
        lasting, left = list(self.leaders), {hour for hour, group in enumerate(self.leaders) if group}
        while left:
            commonest = Counter(pipe for hour in sorted(left) for pipe in lasting[hour]).most_common(1)[0][0]
            hours = {hour for hour in left if commonest in lasting[hour]}
            always = tuple(sorted(set.intersection(*(set(lasting[hour]) for hour in hours))))
            for hour in hours:
                lasting[hour] = always
            left -= hours
        return tuple(lasting)

    def sentence(self, units: Units) -> str:
        groups = Counter(group for group in self.lasting_leaders if group)
        if not groups:
            return "None of the chosen pipes has influence at any time."
        group, count = groups.most_common(1)[0]
        span = f"from {self.ranking.analysis.clock(self.times[0])} to {self.clocks[-1]}"
        span += " the next day" * (self.clocks[-1] < self.clocks[0])
        parts = [f"{self.ranking.with_ties(group)} leads at {count} of {len(self.times)} times {span}"]
        if len(groups) > 1:
            parts.append(f"in all, {len(groups)} {self.ranking.noun}s or tied groups take the lead")
        if idle := self.leaders.count(()):
            parts.append(f"at {idle} no pipe has influence, which counts as zero in the mean")
        return capitalised("; ".join(parts)) + "."

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        return tuple(
            f"At {listed(list(map(self.ranking.analysis.clock, times)), 3)}: {note.in_units(units)}"
            for note, times in self.findings.items()
        )

    def tables(self) -> dict[str, Table]:
        ids, ranked = self.ranking.analysis.network.pipe_ids, f"{self.ranking.noun}s"
        run_times, clocks = np.array(list(map(format_time, self.times))), np.array(self.clocks)
        pipes = Table(
            {
                "id": ids,
                "peak_influence": self.peak,
                "peak_time": run_times[self.peak_times],
                "mean_influence": self.mean,
                "peak_clock": clocks[self.peak_times],
            },
            dict.fromkeys(("peak_influence", "mean_influence"), self.ranking.unit),
            brief=("id", "peak_influence", "peak_clock", "mean_influence"),
        )
        leaders = [[ids[pipe] for pipe in group] for group in self.leaders]
        return {
            ranked: pipes.take(self.by_peak),
            "leaders": Table(
                {"at": run_times, ranked: leaders, "at_clock": clocks}, brief=("at_clock", ranked)
            ),
        }


def time_step(duration: int) -> int:
    """The seconds between rankings: an hour, or five minutes for a run of only a few hours."""
    return HOUR if duration > 4 * HOUR else 300


@checked
def through_the_day(ranking: Ranking, *, mains: bool = False, progress: Progress = silent) -> Day:
    """Rank again at every hour of one day of the model's run, with the same T, μ and η.

    Args:
        ranking: What `analysis.rank` returned. Its time says which day.
        mains: Rank mains instead of pipes. The first table is then "mains".
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The tables "pipes" (peak and mean influence, in the ranking's unit) and "leaders", with `times` in s
        and the total `demand` at each in m³/s. A run of a few hours is ranked every five minutes.
        `peak_time` and `at` count from the start of the run; `peak_clock` and `at_clock` are times of day.

    Example:
        >>> through_the_day(ranking).times[:3]
        (0, 300, 600)
    """
    analysis = ranking.analysis
    network, duration = analysis.network, analysis.network.options.last_time
    if duration < time_step(duration):
        raise SettingsError("The model's run is under five minutes long. Raise its Duration in [TIMES].")
    first = min(analysis.point.time, duration - 1) // DAY * DAY
    times = tuple(range(first, min(first + DAY, duration + 1), time_step(duration)))
    points: Iterable[OperatingPoint] = solve_each(
        network, times, analysis.point.hydraulics, analysis.newton_tolerance, progress
    )
    if ranking.timing is None:  # the first hour with a loop gives the default times
        points = sorted(points, key=lambda point: point.time)
        rankings = (rank_pipes(_analysis(analysis, point), ranking.settings) for point in points)
        ranking = next((hourly for hourly in rankings if hourly.timing), ranking)
    ranking = ranking.of_mains(mains)
    hours = sorted(_rank_each(ranking, points, progress), key=lambda hour: hour.time)

    findings: defaultdict[Note, list[int]] = defaultdict(list)
    for hour in hours:
        for note in hour.notes:
            if note.level != "info" and note not in ranking.analysis.notes:
                findings[note].append(hour.time)
    return Day(
        ranking=ranking,
        times=times,
        influence=np.array([hour.influence for hour in hours]),
        leaders=tuple(hour.leaders for hour in hours),
        findings=dict(findings),
        demand=np.array([hour.demand for hour in hours]),
    )


class _HourRanking(NamedTuple):
    time: int
    influence: Floats
    leaders: tuple[int, ...]
    notes: tuple[Note, ...]
    demand: float


def _rank_each(ranking: Ranking, points: Iterable[OperatingPoint], progress: Progress) -> list[_HourRanking]:
    """Rank the hours in threads while EPANET runs on. A large network takes all cores for each hour."""
    from wdnvv_core.engine.compiling import compile_kernels  # loads Numba
    from wdnvv_core.engine.threads import cores

    compile_kernels(progress)
    settings = ranking.fixed_settings() if ranking.timing else ranking.settings
    concurrent_hours = min(cores(), _MAX_CONCURRENT_PIPES // max(ranking.analysis.network.pipe_count, 1)) or 1

    def rank(point: OperatingPoint) -> _HourRanking:
        hourly = rank_pipes(_analysis(ranking.analysis, point, cores() // concurrent_hours), settings)
        hourly = hourly.of_mains(ranking.noun == "main")
        leaders, demand = hourly.leaders, float(np.maximum(point.demand, 0).sum())
        return _HourRanking(
            point.time, hourly.influence, tuple(leaders.tolist()), hourly.analysis.notes, demand
        )

    pool, hours = ThreadPoolExecutor(concurrent_hours), list[_HourRanking]()
    try:
        for future in (futures := [pool.submit(rank, point) for point in points]):
            progress("Ranking each hour", len(hours) / len(futures))
            hours.append(future.result())
    finally:
        pool.shutdown(cancel_futures=True)
    return hours


def _analysis(solved: SolvedNetwork, point: OperatingPoint, threads: int | None = None) -> SolvedNetwork:
    if point.time == solved.point.time:
        return solved
    return analyze_point(solved.network, point, solved.newton_tolerance, threads=threads)


STUDY = Study(
    "day",
    "Through the day",
    "Does the leader change through the day?",
    "The ranking is repeated at each hour of the model's run, with the same input and timing.",
    through_the_day,
    options=(MAINS,),
)
