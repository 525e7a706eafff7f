"""A break log over the period that it covers: counts, exposure, and the rates that follow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import Note, counted
from wdnvv_core.reading.records.breaks import BreakLog
from wdnvv_core.studies.forecast.fit import RateFit, classify_mains, fit_rates, material_codes
from wdnvv_core.studies.forecast.period import LogPeriod, covered_period, stated_period
from wdnvv_core.studies.forecast.pooling import pooled_rates
from wdnvv_core.studies.forecast.trend import Trend, find_trend

_MAX_STRAY_SHARE = 0.1
"""Leaving out more of a log's rows is a warning."""
_UNLIKELY_GAP_BREAKS = 6.0
"""A warning tells of a stretch of the period that lacks at least this many of its usual breaks."""


@dataclass(frozen=True, eq=False, repr=False)
class BreakHistory:
    """Arrays are by asset of the log's stock, unless they say otherwise."""

    log: BreakLog
    period: LogPeriod
    material: Ints
    is_stated: bool = False
    """Whether the user gave the period."""

    @cached_property
    def in_period(self) -> Bools:
        """By row: whether it is in the period, on a main that is observed."""
        return self.period.contains(self.log.time) & (self.log.watched_km[self.log.asset] > 0)

    @cached_property
    def breaks(self) -> Floats:
        return np.bincount(self.log.asset, self.in_period, len(self.material)).astype(float)

    @cached_property
    def years(self) -> Floats:
        return self.period.years_since(self.log.asset_table.laid) * (self.log.watched_km > 0)

    @property
    def exposure(self) -> Floats:
        """In km·years."""
        return self.log.watched_km * self.years

    @cached_property
    def trend(self) -> Trend | None:
        breaks_per_year = self._mean_fit.rate * self.log.watched_km
        times = self.log.time[self.in_period]
        # Empty or incomplete years at the ends would pass for a trend.
        end = int(times.max()) + (self._incomplete_last_year is None)
        return find_trend(
            self.period.between(int(times.min()), end),
            times,
            lambda period: float(breaks_per_year @ period.years_since(self.log.asset_table.laid)),
        )

    @cached_property
    def fit(self) -> RateFit:
        """Levelled on the recent years if there is a trend, like the pooled rates."""
        fit = self._mean_fit
        return replace(fit, kind_rate=self._level * fit.kind_rate, rate=self._level * fit.rate)

    def pooled(self) -> tuple[Floats, Ints]:
        """Each asset's pooled rate, and its source."""
        log, unknown = self.log, np.full(len(self.material), np.nan)
        rate, source = pooled_rates(
            log.watched_km, self.material, log.asset_table.cohort_year, unknown, self.breaks, self.years
        )
        return self._level * rate, source

    @cached_property
    def split(self) -> "tuple[BreakHistory, BreakHistory] | None":
        """The years to train on and the last quarter to test on; None if there is nothing to train on."""
        period, years = self.period, self.period.calendar_years
        if len(years) < 2:
            return None
        first_held_out = years[-max(int(len(years) / 4 + 0.5), 1)]
        training = replace(self, period=period.between(period.start, first_held_out))
        test = replace(self, period=period.between(first_held_out, period.end))
        return (training, test) if training.in_period.any() else None

    def breaks_by_pipe(self, rows: Bools | None = None) -> Floats:
        """The breaks of each pipe, among these rows or all. Its asset's are shared by length."""
        log, asset_table = self.log, self.log.asset_table
        weight, on_pipe = np.ones(len(log.pipe)) if rows is None else rows, log.pipe >= 0
        shared = (
            np.bincount(log.asset, weight * ~on_pipe, len(asset_table.km))[asset_table.of_pipe]
            * asset_table.share
        )
        return (
            shared + np.bincount(log.pipe[on_pipe], weight[on_pipe], len(asset_table.of_pipe))
        ) * ~asset_table.is_new[asset_table.of_pipe]

    def rows_of(self, pipe: int) -> Ints:
        """The pipe's own rows and its asset's, the latest first."""
        log = self.log
        rows = np.flatnonzero(
            (log.pipe == pipe) | ((log.pipe < 0) & (log.asset == log.asset_table.of_pipe[pipe]))
        )
        rows = rows[:0] if log.asset_table.is_new[log.asset_table.of_pipe[pipe]] else rows
        return rows[np.argsort(log.date[rows], kind="stable")[::-1]]

    @property
    def notes(self) -> list[Note]:
        """The period that was taken, and what is doubtful about it."""
        log, period = self.log, self.period
        inside = period.contains(log.time)
        text = f"{log.name} is taken to cover {period}"
        text += f", up to {log.date[inside].max()}." if period.end % 1 and log.dated else "."
        if strays := int((~inside).sum()):
            text += f" The fit leaves out {counted(strays, 'row')} from other years"
            later = int((log.time >= period.end).sum())
            text += f", {later:,} of them later." if later else "."
        is_doubtful = len(period.spans) > 1 or strays > _MAX_STRAY_SHARE * len(inside)
        is_doubtful |= not self.is_stated and log.time.max() >= period.end
        advice = " If that is wrong, give the log's years." * bool(is_doubtful)
        notes = [Note("warning" if is_doubtful else "info", text + advice), *self._gap_warnings()]
        if unmeasured := int((inside & (log.asset_table.km[log.asset] == 0)).sum()):
            text = f"The fit leaves out {counted(unmeasured, 'break')} outside the model"
            notes.append(Note("info", f"{text}, on mains of unknown length."))
        return notes

    def _gap_warnings(self) -> list[Note]:
        """Warnings of end years that the log may not really cover, which would make all rates too low."""
        name, period, times = self.log.name, self.period, self.log.time[self.in_period]
        first, last = int(times.min()), int(times.max())
        if self.is_stated and (empty := period.years - period.between(first, last + 1).years) > 0:
            text = (
                f"The log's years are given as {period}, but the breaks of {name} are only in "
                f"{period.between(first, last + 1)}. The other years count as free of breaks, which lowers "
                f"every rate by {empty / period.years:.0%}."
            )
            return [Note("warning", text)]
        if self._incomplete_last_year:
            count, usual = self._incomplete_last_year
            text = (
                f"{name} has only {counted(count, 'break')} in {last}, where {usual:,.0f} would be usual. "
                "If that year is incomplete, give the log's years."
            )
            return [Note("warning", text)]
        return []

    @property
    def _incomplete_last_year(self) -> tuple[int, float] | None:
        """The last year's breaks and the usual number, if it has far too few."""
        times = self.log.time[self.in_period]
        last = int(times.max())
        count = int((times >= last).sum())
        usual = len(times) / self.period.years * self.period.between(last, last + 1).years
        return (count, usual) if count < min(usual / 4, usual - _UNLIKELY_GAP_BREAKS) else None

    @property
    def _level(self) -> float:
        return self.trend.factor if self.trend else 1.0

    @cached_property
    def _mean_fit(self) -> RateFit:
        asset_table = self.log.asset_table
        kinds = classify_mains(self.material, asset_table.cohort_year, asset_table.diameter)
        return fit_rates(kinds, self.breaks, self.exposure)


def break_history(log: BreakLog, years: str | None = None) -> BreakHistory:
    """The log over its `years`, such as '1997-2017', or else over those that its rows cover."""
    times = log.time[log.watched_km[log.asset] > 0]
    if not len(times):
        raise SettingsError(
            f"No break of {log.name} is on a pipe of the model, or on a main of known length."
        )
    period = stated_period(years, times, log.dated) if years else covered_period(times, log.dated)
    history = BreakHistory(log, period, material_codes(log.asset_table.material), bool(years))
    if not history.in_period.any():
        raise SettingsError(f"{log.name} has no break in {period}.")
    return history
