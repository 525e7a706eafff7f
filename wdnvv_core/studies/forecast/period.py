"""The period that a break log covers. Times are decimal years: 1 July 2010 is about 2010.5."""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted
from wdnvv_core.network.assets import decimal_years

_DAY_IN_YEARS = 1 / 366
_STRAY_SHARE = 1 / 50
"""Outside the years covered, rows are expected at this share of the usual number."""
_BOUNDARY_LOG_ODDS = 5.0
"""The evidence that it takes to see a start or an end within a log."""
_PART_YEAR_LOG_ODDS = 6.0
"""The evidence that it takes to see a first or last year as partial."""
_QUIET_SEASON_YEARS = 0.15
"""A shorter time without a break is never such evidence."""


@dataclass(frozen=True)
class LogPeriod:
    spans: tuple[tuple[float, float], ...]
    """The start and the end of each stretch of time, in order."""

    @property
    def start(self) -> float:
        return self.spans[0][0]

    @property
    def end(self) -> float:
        return self.spans[-1][1]

    @property
    def years(self) -> float:
        return sum(end - start for start, end in self.spans)

    @property
    def calendar_years(self) -> list[int]:
        return [year for start, end in self.spans for year in range(int(start), int(np.ceil(end)))]

    def contains(self, times: Floats) -> Bools:
        return np.any([(start <= times) & (times < end) for start, end in self.spans], axis=0)

    def years_since(self, laid: Floats) -> Floats:
        """The years for which each main was observed. One of unknown age was observed throughout."""
        return np.sum([np.maximum(end - np.fmax(start, laid), 0) for start, end in self.spans], axis=0)

    def between(self, start: float, end: float) -> "LogPeriod":
        """The part of the period within these times."""
        clipped = ((max(first, start), min(last, end)) for first, last in self.spans)
        return LogPeriod(tuple((first, last) for first, last in clipped if first < last))

    def __str__(self) -> str:
        """'1997–2017', or '1997–2001 and 2005'."""
        ranges = ((int(start), int(np.ceil(end)) - 1) for start, end in self.spans)
        return " and ".join(str(first) if first == last else f"{first}–{last}" for first, last in ranges)


def covered_period(times: Floats, dated: bool) -> LogPeriod:
    """The period that these rows cover, without stray rows and without years whose rows are missing.

    If the rows are `dated` to the day, the first and the last year may be partial.
    """
    first, counts = int(times.min()), np.bincount(times.astype(np.int64) - int(times.min()))
    ascending = np.sort(counts)
    usual = float(ascending[np.searchsorted(ascending.cumsum(), 0.25 * len(times))])
    expected = np.full(len(counts), usual)
    if dated:
        expected[0] *= 1 - times.min() % 1
        expected[-1] *= times.max() % 1
    covered = _covered_years(counts * np.log(1 / _STRAY_SHARE) - (1 - _STRAY_SHARE) * expected)
    if dated and (following := np.flatnonzero(covered)[-1] + 1) < len(counts):
        covered[following] = counts[following] > 0  # the latest breaks matter most, however few they are
    edges = first + np.flatnonzero(np.diff(np.r_[0, covered, 0])).astype(float)
    period = LogPeriod(tuple(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)))
    inside = times[period.contains(times)]
    if dated and _is_part_year(inside - period.start, usual):
        period = period.between(float(inside.min()), period.end)
    return _to_last_day(period, inside, dated, usual)


def stated_period(years: str, times: Floats, dated: bool) -> LogPeriod:
    """The period that the user gave, such as '1997-2017'. Its last year may be partial."""
    match = re.fullmatch(r"\s*([12]\d{3})(?:\s*(?:[-–]|to)\s*([12]\d{3}))?\s*", years)
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise SettingsError(
            f"The log's years cannot be {quoted(years)}. Write the first and the last: 1997-2017."
        )
    period = LogPeriod(((float(match[1]), float(match[2] or match[1]) + 1),))
    inside = times[period.contains(times)]
    if not len(inside) or len(inside) < (times >= period.start).sum():
        return period
    return _to_last_day(period, inside, dated, len(inside) / period.years)


def _to_last_day(period: LogPeriod, times: Floats, dated: bool, usual: float) -> LogPeriod:
    """The period, ended on the last row's day if that year is partial, and never after today."""
    today = float(decimal_years(np.array(datetime.date.today(), "datetime64[D]")))
    end = min(period.end, max(today, times.max()) + _DAY_IN_YEARS)
    in_last_year = dated and int(times.max()) == int(end - _DAY_IN_YEARS / 2)
    if in_last_year and (end < period.end or _is_part_year(period.end - times, usual)):
        end = times.max() + _DAY_IN_YEARS
    return period.between(period.start, float(end))


def _is_part_year(distances: Floats, usual: float) -> bool:
    """Whether rows at these distances from the period's edge leave a gap there that chance cannot explain."""
    gap = min(float(distances.min()), 1 - _DAY_IN_YEARS)
    log_odds = max(usual * gap, -np.log1p(-gap) * (np.unique(distances) < 1).sum())
    return gap > _QUIET_SEASON_YEARS and log_odds > _PART_YEAR_LOG_ODDS


def _covered_years(evidence: Floats) -> Bools:
    """The years with the most evidence in all, less a penalty for each start and end (Viterbi's method)."""
    best: list[tuple[float, tuple[bool, ...]]] = [(0.0, ()), (0.0, ())]
    for gain in evidence.tolist():
        (outside_score, outside_path), (inside_score, inside_path) = best
        leave = max((outside_score, outside_path), (inside_score - _BOUNDARY_LOG_ODDS, inside_path))
        enter = max((inside_score, inside_path), (outside_score - _BOUNDARY_LOG_ODDS, outside_path))
        best = [(leave[0], (*leave[1], False)), (enter[0] + gain, (*enter[1], True))]
    covered = np.array(max(best)[1])
    return covered if covered.any() else ~covered
