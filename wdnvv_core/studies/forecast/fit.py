"""Break rates by negative binomial regression: a rate for each kind of main, corrected by its own record."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.reading.tables.heads import head_key

MIN_BREAKS = 10
"""With fewer, the mean rate is all that can be told."""

_PRIOR_DEVIATION = 1.0
"""The standard deviation that is expected of a term, as the logarithm of a factor on the rate."""
_SHAPE_RANGE = (0.02, 1000.0)
_DIAMETER_LIMITS_M = np.array([0.09, 0.14, 0.19, 0.24, 0.34, 0.5])
"""They lie between the usual sizes, whether those are in mm or in inches."""
_MAX_MATERIALS = 100
"""Rarer ones count as unknown, so that a column of free text cannot make the fit slow."""


@dataclass(frozen=True, eq=False)
class RateFit:
    """Fitted break rates by main, per km and year."""

    kind_rate: Floats
    rate: Floats
    shape: float | None
    """The smaller it is, the more mains of one kind differ. None if there were too few breaks to fit."""


def material_codes(materials: Sequence[str]) -> Ints:
    """A number for each material, or 0 if it is unknown. Case, spaces and punctuation do not count."""
    keys = list(map(cache(head_key), materials))
    codes = {key: number for number, key in enumerate(dict.fromkeys(["", *keys]))}
    return np.array([codes[key] for key in keys], dtype=np.int64)


def classify_mains(material: Ints, installed: Floats, diameter: Floats) -> Ints:
    """A row for each main, with its material, decade and class of diameter. An unknown one is 0."""
    common = np.argsort(-np.bincount(material), kind="stable")[:_MAX_MATERIALS]
    size = np.where(diameter > 0, 1 + np.searchsorted(_DIAMETER_LIMITS_M, diameter), 0)
    decade = np.nan_to_num(installed // 10).astype(np.int64)
    return np.c_[np.where(np.isin(material, common), material, 0), decade, size]


def fit_rates(kinds: Ints, breaks: Floats, exposure: Floats) -> RateFit:
    """Fit the rates to `breaks` over `exposure`, in km·years. A main without any gets its kind's rate."""
    observed = exposure > 0
    breaks = np.where(observed, breaks, 0.0)
    mean = breaks.sum() / exposure.sum() if observed.any() else 0.0
    if breaks.sum() < MIN_BREAKS:
        return RateFit(np.full(len(breaks), mean), np.full(len(breaks), mean), None)

    distinct, kind = np.unique(kinds, axis=0, return_inverse=True)
    design, kind = _design_matrix(distinct), kind.ravel()
    records = kind[observed], breaks[observed], exposure[observed]
    terms, shape = np.r_[np.log(mean), np.zeros(design.shape[1] - 1)], 1.0
    for _ in range(100):
        step = _scoring_step(design, terms, shape, *records)
        terms += step
        previous_shape, shape = (
            shape,
            _fit_shape(breaks[observed], np.exp(design @ terms)[kind[observed]] * exposure[observed]),
        )
        if max(np.abs(step).max(), abs(np.log(shape / previous_shape))) < 1e-3:
            break
    kind_rate = np.exp(design @ terms)[kind]
    return RateFit(kind_rate, kind_rate * (shape + breaks) / (shape + kind_rate * exposure), shape)


def _design_matrix(kinds: Ints) -> csr_array:
    """A row for each kind. The first column is the constant, and each value of each property has another."""
    columns, first = [np.zeros(len(kinds), dtype=np.int64)], 1
    for values in kinds.T:
        levels, level = np.unique(values, return_inverse=True)
        columns.append(first + level)
        first += len(levels)
    rows = np.tile(np.arange(len(kinds)), len(columns))
    return csr_array((np.ones(len(rows)), (rows, np.concatenate(columns))))


def _scoring_step(
    design: csr_array, terms: Floats, shape: float, kind: Ints, breaks: Floats, exposure: Floats
) -> Floats:
    """One of Newton's steps on the penalised likelihood. It changes no term by more than 1."""
    expected, count = np.exp(design @ terms)[kind] * exposure, design.shape[0]
    gradient = np.bincount(kind, shape * (breaks - expected) / (shape + expected), count)
    curvature = np.bincount(kind, shape * expected * (shape + breaks) / (shape + expected) ** 2, count)
    penalty = np.r_[0, np.full(len(terms) - 1, _PRIOR_DEVIATION**-2)]
    hessian = (design.T @ design.multiply(curvature[:, None])).toarray() + np.diag(penalty)
    step = np.linalg.solve(hessian, design.T @ gradient - penalty * terms)
    return step / max(np.abs(step).max(), 1)


def _fit_shape(breaks: Floats, expected: Floats) -> float:
    broken = breaks[breaks > 0]

    def negative_log_likelihood(logarithm: float) -> float:
        shape = np.exp(logarithm)
        counts = (gammaln(broken + shape) - gammaln(shape) - broken * logarithm).sum()
        return float(((shape + breaks) * np.log1p(expected / shape)).sum() - counts)

    from scipy.optimize import minimize_scalar  # late, since every command would wait for it

    optimum = minimize_scalar(
        negative_log_likelihood, bounds=np.log(_SHAPE_RANGE), method="bounded", options={"xatol": 1e-4}
    )
    return float(np.exp(optimum.x))
