import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import nbinom

from wdnvv_core.studies.forecast.fit import classify_mains, fit_rates
from wdnvv_core.studies.forecast.period import LogPeriod, covered_period


def synthetic(seed, count, shape):
    """Mains of three materials, six decades and two sizes, watched for 20 years."""
    random = np.random.default_rng(seed)
    material, decade, wide = (random.integers(size, size=count) for size in (3, 6, 2))
    kind_rate = np.array([0.5, 0.15, 0.04])[material] * 0.85**decade * np.where(wide, 0.5, 1)
    rate, exposure = kind_rate * random.gamma(shape, 1 / shape, count), 20 * random.lognormal(-2, 0.6, count)
    kinds = classify_mains(1 + material, 1950.0 + 10 * decade, np.where(wide, 0.3, 0.15))
    return kinds, random.poisson(rate * exposure).astype(float), exposure, kind_rate, rate


@pytest.mark.parametrize(("seed", "shape"), [(0, 0.5), (1, 1.0), (2, 3.0)])
def test_the_fit_recovers_the_true_rates_and_shape(seed, shape):
    kinds, breaks, exposure, kind_rate, rate = synthetic(seed, 16_000, shape)
    fit = fit_rates(kinds, breaks, exposure)
    assert fit.shape == pytest.approx(shape, 0.15)
    assert np.average(np.abs(fit.kind_rate / kind_rate - 1), weights=kind_rate) < 0.06
    assert fit.rate @ exposure == pytest.approx(breaks.sum(), 1e-3)
    best_possible = kind_rate * (shape + breaks) / (shape + kind_rate * exposure)
    assert np.square(fit.rate - rate).sum() < 1.02 * np.square(best_possible - rate).sum()


def test_it_is_the_maximum_that_a_general_optimiser_finds():
    kinds, breaks, exposure, *_ = synthetic(3, 400, 1.0)
    design = np.hstack([np.ones((400, 1)), *(column[:, None] == np.unique(column) for column in kinds.T)])

    def misfit(values):
        shape, mean = np.exp(values[0]), np.exp(design @ values[1:]) * exposure
        return values[2:] @ values[2:] / 2 - nbinom.logpmf(breaks, shape, shape / (shape + mean)).sum()

    best, fit = minimize(misfit, np.zeros(1 + design.shape[1])).x, fit_rates(kinds, breaks, exposure)
    assert fit.shape == pytest.approx(np.exp(best[0]), 0.01)
    assert fit.kind_rate == pytest.approx(np.exp(design @ best[1:]), 0.01)


def test_with_few_breaks_all_share_the_mean():
    fit = fit_rates(np.array([[1, 0, 0], [2, 0, 0]]), np.array([6.0, 0]), np.array([10.0, 20]))
    assert (fit.shape, fit.rate.tolist()) == (None, [0.2, 0.2])


def times(*stretches):
    random = np.random.default_rng(0)
    return np.concatenate([random.uniform(start, end, count) for start, end, count in stretches])


@pytest.mark.parametrize(
    ("stretches", "text", "years"),
    [
        ([(1985, 1997, 10), (1997, 2018, 2000)], "1997–2017", 21),
        ([(1960, 1961, 1), (2005, 2020, 30)], "2005–2019", 15),
        ([(2010.5, 2020.4, 1000)], "2010–2020", 9.9),
        ([(2000, 2005, 300), (2007, 2012, 300)], "2000–2004 and 2007–2011", 10),
        ([(2000, 2001, 40), (2001, 2010, 900)], "2000–2009", 10),
        ([(2015.2, 2015.3, 1)], "2015", 1),
    ],
)
def test_the_years_that_a_log_covers(stretches, text, years):
    period = covered_period(times(*stretches), dated=True)
    assert (str(period), period.years) == (text, pytest.approx(years, abs=0.05))


def test_a_main_is_watched_from_when_it_was_laid():
    period = LogPeriod(((2000, 2005), (2007, 2012)))
    assert period.years_since(np.array([np.nan, 1950, 2003, 2006, 2020])).tolist() == [10, 10, 7, 5, 0]
