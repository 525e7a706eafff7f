"""A steady rise or fall in a log's yearly breaks, and the level of its recent years."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import percent
from wdnvv_core.studies.forecast.period import LogPeriod

_MIN_LOG_YEARS = 6
_SIGNIFICANCE = 0.05
"""Two-sided, of the slope's t test."""
_MIN_RECENT_YEARS = 3
_MIN_RECENT_BREAKS = 60
"""More years count as recent, up to half the log, until they hold this many."""


@dataclass(frozen=True)
class Trend:
    yearly_change: float
    """As a share: -0.04 is a fall of 4% a year."""
    recent: LogPeriod
    factor: float
    """The recent years' breaks, over those that the whole log's rates expect of them."""

    @property
    def sentence(self) -> str:
        way, side = ("falling", "below") if self.yearly_change < 0 else ("rising", "above")
        return (
            f"Breaks are {way} by {percent(abs(self.yearly_change))} a year, so the rates are levelled on "
            f"{self.recent}, {percent(abs(self.factor - 1), 0)} {side} the whole log's."
        )


def find_trend(period: LogPeriod, times: Floats, expected_in: Callable[[LogPeriod], float]) -> Trend | None:
    """The trend of the breaks at these `times` against constant rates, or None if it is not clear.

    Years are counted back from the log's end, so that each has all the seasons.
    """
    ends = period.end - np.arange(int(period.end - period.start)) if period.spans else ()
    years = [period.between(end - 1, end) for end in ends]
    years = [year for year in years if year.spans and expected_in(year) > 0]
    if len(years) < _MIN_LOG_YEARS:
        return None
    observed = np.array([year.contains(times).sum() for year in years], dtype=float)
    expected, offset = np.array([*map(expected_in, years)]), np.array([y.end - period.end for y in years])
    if np.count_nonzero(observed) < _MIN_RECENT_YEARS:
        return None
    slope, error = _quasi_poisson_slope(offset, observed, expected)
    enough = np.searchsorted(observed.cumsum(), _MIN_RECENT_BREAKS) + 1
    count = int(np.clip(enough, _MIN_RECENT_YEARS, len(years) // 2))
    factor = float(observed[:count].sum() / expected[:count].sum())
    is_clear = abs(slope) > error * stdtrit(len(years) - 2, 1 - _SIGNIFICANCE / 2)
    if not (is_clear and factor and slope * (factor - 1) > 0):
        return None
    return Trend(float(np.expm1(slope)), period.between(float(years[count - 1].start), period.end), factor)


def _quasi_poisson_slope(time: Floats, observed: Floats, expected: Floats) -> tuple[float, float]:
    """The slope of log(observed / expected), and its standard error, which hard and mild winters widen."""
    slope = 0.0
    for _ in range(40):
        fitted = expected * np.exp(slope * time)
        fitted *= observed.sum() / fitted.sum()
        centred = time - np.average(time, weights=fitted)
        information = fitted @ centred**2
        slope += float(np.clip(observed @ centred / information, -0.1, 0.1))
    dispersion = max(((observed - fitted) ** 2 / fitted).sum() / (len(time) - 2), 1.0)
    return slope, float(np.sqrt(dispersion / information))
