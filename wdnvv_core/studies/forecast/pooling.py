"""Break rates as plain averages over the mains of one material and decade."""

from enum import IntEnum

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.notes import Note, counted
from wdnvv_core.studies.forecast.fit import MIN_BREAKS


class RateSource(IntEnum):
    GIVEN = 0
    COUNTED = 1
    """From the pipe's own breaks, where neither materials nor years are known."""
    POOLED = 2
    GROUP = 3
    MEAN = 4
    UNIFORM = 5
    FITTED = 6


def pooled_rates(
    km: Floats, material: Ints, installed: Floats, rate: Floats, breaks: Floats, years: Floats
) -> tuple[Floats, Ints]:
    """Each main's rate and its source. A given `rate` stays. Some main must have one, or a count."""
    given, observed = ~np.isnan(rate), ~np.isnan(breaks) & (years > 0) & (km > 0)

    def rate_of(group: Ints) -> Floats:
        """Σ breaks / Σ km·years, or in a group without counts the mean of the given rates by length."""
        pooled = _group_ratio(group, breaks, km * years, observed)
        return np.where(np.isnan(pooled), _group_ratio(group, rate * km, km, given), pooled)

    group, is_classified = _cohorts(material, installed)
    in_group = rate_of(group)
    own_source = RateSource.POOLED if is_classified.any() else RateSource.COUNTED
    source = np.select(
        [given, observed, is_classified & ~np.isnan(in_group)],
        [RateSource.GIVEN, own_source, RateSource.GROUP],
        RateSource.MEAN,
    )
    rates, has_records = np.where(given, rate, in_group), source <= RateSource.POOLED
    weight = km if given.any() else km * years
    return np.where(
        source == RateSource.MEAN, np.average(rates[has_records], weights=weight[has_records]), rates
    ), source


def small_sample_warnings(material: Ints, installed: Floats, breaks: Floats) -> tuple[Note, ...]:
    """A warning if most of the breaks are in cohorts with too few to give a rate."""
    counts = np.bincount(_cohorts(material, installed)[0], np.nan_to_num(breaks))
    if counts[counts >= MIN_BREAKS].sum() > counts.sum() / 2:
        return ()
    text = f"The pooled rates rest on only {counted(round(counts.sum()), 'break')}"
    if counts.sum() >= MIN_BREAKS:
        text = f"Most of the pooled rates rest on too few breaks, under {MIN_BREAKS} each"
    return (Note("warning", f"{text}, so they are largely chance, and a group without any gets the rate 0."),)


def _cohorts(material: Ints, installed: Floats) -> tuple[Ints, Bools]:
    """Each main's group by material and decade, and whether either is known. If none is, each is alone."""
    key = 1000 * material + np.nan_to_num(installed // 10).astype(np.int64)
    return np.unique(key, return_inverse=True)[1] if key.any() else np.arange(len(key)), key > 0


def _group_ratio(group: Ints, numerator: Floats, denominator: Floats, included: Bools) -> Floats:
    sums = [np.bincount(group, np.where(included, values, 0)) for values in (numerator, denominator)]
    with np.errstate(invalid="ignore"):
        return (sums[0] / sums[1])[group]
