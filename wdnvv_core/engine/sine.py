"""The small system of `Timeline`, driven by sin(2πt/P) from rest.

Its state is x(t) = Im(g·exp(iωt)) − exp(At)·Im g, with g = (iω − A)⁻¹β: a steady swing and a transient.
Early in the first period the two cancel, so there x is built from the step response instead.
"""

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.engine.timeline import NODES, RUNNING_WEIGHTS, WEIGHTS, Timeline, squares

_EARLY = 1.0
"""Radians of the first period in which the step response is used."""


def sine_mean(timeline: Timeline, windows: Floats, periods: Floats) -> Floats:
    """[timing, r, r]: the mean of x·xᵀ over each window; that of the steady swing if it is infinite."""
    rates = 2 * np.pi / periods
    swing = _swing(timeline, rates)
    mean = _outer(swing, swing.conj()).real / 2
    early = rates * windows < _EARLY
    for k in np.flatnonzero(early).tolist():
        states, weights, _ = _from_rest(timeline, windows[k], rates[k])
        mean[k] = squares(states, weights / windows[k])

    if (late := ~early & np.isfinite(windows)).any():
        swing, span, rate = swing[late], windows[late], rates[late]
        turn, start = _turn(span, periods[late])[:, None], swing.imag
        ripple = (_outer(swing * (turn**2 - 1), swing) / (4j * rate[:, None, None])).real
        # ∫exp((A + iω)t) dt·Im g
        carried = _resolve(timeline, -rate, start - turn * timeline.decay(start, span))
        cross = _outer(swing, carried).imag
        extra = timeline.decay_integral(start, span) - cross - cross.swapaxes(1, 2) - ripple
        mean[late] += extra / span[:, None, None]
    return mean


def sine_state(timeline: Timeline, period: float, times: Floats) -> Floats:
    """[time, r]: x(t)."""
    rate = 2 * np.pi / period
    swing = _swing(timeline, np.array([rate]))
    states = (swing * _turn(times, period)[:, None]).imag
    states -= timeline.decay(np.broadcast_to(swing.imag, states.shape), times)
    for k in np.flatnonzero(rate * times < _EARLY).tolist():
        states[k] = _from_rest(timeline, times[k], rate)[2]
    return states


def _outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left[:, :, None] * right[:, None, :]


def _turn(times: Floats, periods: Floats | float) -> np.ndarray:
    """exp(iωt), as accurate after any number of periods."""
    return np.exp(2j * np.pi * (np.fmod(times, periods) / periods))


def _swing(timeline: Timeline, rates: Floats) -> np.ndarray:
    """g, whose entries are products of all-pass factors."""
    shifts, z = timeline.shifts, 1j * rates[:, None]
    passed = (z - shifts) / (z + shifts)
    return np.sqrt(2 * shifts) / (z + shifts) * np.cumprod(passed, axis=1) / passed


def _resolve(timeline: Timeline, rates: Floats, vectors: np.ndarray) -> np.ndarray:
    """(iω − A)⁻¹·v for each pair, by forward substitution."""
    solved, carried = np.empty(vectors.shape, complex), np.zeros(len(rates), complex)
    for k, shift in enumerate(timeline.shifts):
        beta = np.sqrt(2 * shift)
        solved[:, k] = (vectors[:, k] - beta * carried) / (1j * rates + shift)
        carried += beta * solved[:, k]
    return solved


def _from_rest(timeline: Timeline, span: float, rate: float) -> tuple[Floats, Floats, Floats]:
    """x(t) = ω·∫φ(τ)·cos ω(t − τ) dτ: at Gauss's nodes up to `span`, their weights, and at `span` itself."""
    edges, steps = timeline.step_panels(span)
    lengths = np.diff(edges)[:, None]
    turn = np.exp(1j * rate * (edges[:-1, None] + lengths * NODES))[..., None]
    terms = steps * turn.conj() * lengths[..., None]
    totals = WEIGHTS @ terms
    ends = np.cumsum(totals, axis=0)
    before = np.r_[np.zeros_like(ends[:1]), ends[:-1]]
    states = rate * (turn * (before[:, None] + RUNNING_WEIGHTS @ terms)).real
    last = rate * (np.exp(1j * rate * span) * ends[-1]).real
    return states.reshape(-1, len(last)), (lengths * WEIGHTS).ravel(), last
