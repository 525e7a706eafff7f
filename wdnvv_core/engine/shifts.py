"""Choosing the ADI shifts: bound the decay rates, take Zolotarev's points, and measure what they miss."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs
from scipy.special import ellipkm1

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.engine.circuit import Circuit, SparsityPattern

TOLERANCE = 2e-5
"""Largest share of any mode that the sweep may leave out. Energies err by twice this at most."""
_MAX_SHIFTS = 96
_MAX_BRANCHES_FOR_DENSE_EIGENVALUES = 48


@dataclass(frozen=True, eq=False)
class ShiftPlan:
    """The circuit at the chosen shifts, the slowest decay rate in 1/s, and the worst mode's residual."""

    circuit: Circuit
    slowest_rate: float
    error: float


def plan_shifts(
    pattern: SparsityPattern, slope: Floats, inertia: Floats, threads: int | None = None
) -> ShiftPlan | None:
    """The factorised circuit for a set of shifts that is tested to reach TOLERANCE; None if nothing moves."""
    slowest = _slowest_rate(pattern.factorise(slope, inertia, np.zeros(1)), slope, inertia)
    if slowest is None:
        return None
    # This bounds a network of pipes. Pumps, valves and outlets can be faster, which the residual shows.
    fastest = max(float(np.max(slope[inertia > 0] / inertia[inertia > 0])), 1.5 * slowest)
    # H(s) projects onto loop flows, but damps modes faster than s; so s is beyond them all.
    projector = pattern.factorise(slope, inertia, np.array([slope.max() / inertia[inertia > 0].min()]))
    tolerance = TOLERANCE
    for _ in range(12):
        shifts = zolotarev_shifts(slowest, fastest, tolerance)
        circuit = pattern.factorise(slope, inertia, shifts, threads)
        error, missed_rate = _worst_residual_mode(circuit, projector, slope)
        if error <= 1.05 * TOLERANCE or len(shifts) == _MAX_SHIFTS or not math.isfinite(error):
            break
        if missed_rate > 0.8 * fastest:
            fastest = 2 * missed_rate
        else:
            tolerance /= 8  # regulating valves have moved some rates off the real axis
    if not error < 0.1:
        raise _unstable_error()
    return ShiftPlan(circuit, slowest, error)


def zolotarev_shifts(a: float, b: float, tolerance: float) -> Floats:
    """Rising shifts s that make ∏|λ − s|/(λ + s) ≤ tolerance for all λ in [a, b]."""
    quarter, co_quarter = ellipkm1((a / b) ** 2), ellipkm1(1 - (a / b) ** 2)
    count = min(math.ceil(math.log(2 / tolerance) * quarter / (math.pi * co_quarter)), _MAX_SHIFTS)
    # s = b·dn(u), summed as hyperbolic secants: SciPy's dn fails when a/b is tiny.
    u = (np.arange(count, 0, -1) - 0.5) / count * quarter
    terms = np.pi / (2 * co_quarter) * (u[:, None] - 2 * quarter * np.arange(-12, 13))
    return b * np.pi / (2 * co_quarter) * (1 / np.cosh(np.clip(terms, -700, 700))).sum(axis=1)


def _slowest_rate(steady: Circuit, slope: Floats, inertia: Floats) -> float | None:
    """The slowest decay rate in 1/s, or None. The eigenvalues of H(0)·ι are the modes' time constants."""
    count, root_inertia = len(inertia), np.sqrt(steady.inertia)

    def apply(x: Floats) -> Floats:
        return root_inertia * steady.sweep_single(root_inertia * x)[0]

    if count <= _MAX_BRANCHES_FOR_DENSE_EIGENVALUES:
        time_constants = np.linalg.eigvals(np.nan_to_num([apply(x) for x in np.eye(count)]))
    else:
        start = np.random.default_rng(0).standard_normal(count)
        operator = LinearOperator((count, count), apply, dtype=float)
        try:
            time_constants = eigs(operator, k=1, v0=start, tol=1e-9, return_eigenvectors=False)
        except ArpackError as error:
            raise _unstable_error() from error
    longest = time_constants[np.argmax(np.abs(time_constants))]
    if abs(longest) <= 1e-13 * np.max(inertia / slope):
        return None
    if longest.real <= 0:
        raise _unstable_error()
    return float((1 / longest).real)


def _worst_residual_mode(circuit: Circuit, projector: Circuit, slope: Floats) -> tuple[float, float]:
    """The largest share of a mode that one sweep leaves, and that mode's rate, by power iteration."""
    inertia, order = circuit.inertia, circuit.pattern.order
    start = np.random.default_rng(0).standard_normal(len(order))[order]
    [flows] = projector.sweep_single(np.sqrt(inertia) * start)
    for _ in range(3):
        source = inertia * flows
        energy_before = inertia @ projector.sweep_single(source.copy())[0] ** 2
        circuit.sweep_single(source)
        [flows] = projector.sweep_single(source)
        energy_after = inertia @ flows**2
        if energy_after == 0:
            return 0.0, 0.0
        flows /= math.sqrt(energy_after)
    return math.sqrt(energy_after / energy_before), float(slope[order] @ flows**2)


def _unstable_error() -> HydraulicsError:
    return HydraulicsError(
        "Small disturbances do not die out in the linearised network, so it has no ranking. Check for "
        "control valves that work against each other, and for extreme pipe sizes."
    )
