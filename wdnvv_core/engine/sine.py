"""The small system of `TimeBasis`, driven by sin(2πt/P) from rest.

Its state is x(t) = Im(g·exp(iωt)) − exp(At)·Im g, with g = (iω − A)⁻¹β: a steady oscillation and a transient.
Early in the first period the two cancel, so there x is built from the step response instead.
"""

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.engine.responses import outer
from wdnvv_core.engine.time_basis import NODES, RUNNING_WEIGHTS, WEIGHTS, TimeBasis, outer_sum

_EARLY_PHASE_RADIANS = 1.0
"""Up to this phase of the first period, the step response is used."""


def sine_mean(timeline: TimeBasis, windows: Floats, periods: Floats) -> Floats:
    """[timing, r, r]: the mean of x·xᵀ over each window; of the steady oscillation if it is infinite."""
    frequencies = 2 * np.pi / periods
    amplitude = _steady_amplitude(timeline, frequencies)
    mean = outer(amplitude, amplitude.conj()).real / 2
    early = frequencies * windows < _EARLY_PHASE_RADIANS
    for k in np.flatnonzero(early).tolist():
        states, weights, _ = _from_rest(timeline, windows[k], frequencies[k])
        mean[k] = outer_sum(states, weights / windows[k])

    if (late := ~early & np.isfinite(windows)).any():
        amplitude, span, frequency = amplitude[late], windows[late], frequencies[late]
        phasor, start = _phasor(span, periods[late])[:, None], amplitude.imag
        ripple = (outer(amplitude * (phasor**2 - 1), amplitude) / (4j * frequency[:, None, None])).real
        # ∫exp((A + iω)t) dt·Im g
        transient_integral = _resolvent(timeline, -frequency, start - phasor * timeline.decay(start, span))
        cross = outer(amplitude, transient_integral).imag
        correction = timeline.decay_integral(start, span) - cross - cross.swapaxes(1, 2) - ripple
        mean[late] += correction / span[:, None, None]
    return mean


def sine_state(timeline: TimeBasis, period: float, times: Floats) -> Floats:
    """[time, r]: x(t)."""
    frequency = 2 * np.pi / period
    amplitude = _steady_amplitude(timeline, np.array([frequency]))
    states = (amplitude * _phasor(times, period)[:, None]).imag
    states -= timeline.decay(np.broadcast_to(amplitude.imag, states.shape), times)
    for k in np.flatnonzero(frequency * times < _EARLY_PHASE_RADIANS).tolist():
        states[k] = _from_rest(timeline, times[k], frequency)[2]
    return states


def _phasor(times: Floats, periods: Floats | float) -> np.ndarray:
    """exp(iωt), as accurate after any number of periods."""
    return np.exp(2j * np.pi * (np.fmod(times, periods) / periods))


def _steady_amplitude(timeline: TimeBasis, frequencies: Floats) -> np.ndarray:
    """g, whose entries are products of all-pass factors."""
    shifts, z = timeline.shifts, 1j * frequencies[:, None]
    all_pass = (z - shifts) / (z + shifts)
    return np.sqrt(2 * shifts) / (z + shifts) * np.cumprod(all_pass, axis=1) / all_pass


def _resolvent(timeline: TimeBasis, frequencies: Floats, vectors: np.ndarray) -> np.ndarray:
    """(iω − A)⁻¹·v for each pair, by forward substitution."""
    solved, partial_sum = np.empty(vectors.shape, complex), np.zeros(len(frequencies), complex)
    for k, shift in enumerate(timeline.shifts):
        beta = np.sqrt(2 * shift)
        solved[:, k] = (vectors[:, k] - beta * partial_sum) / (1j * frequencies + shift)
        partial_sum += beta * solved[:, k]
    return solved


def _from_rest(timeline: TimeBasis, span: float, frequency: float) -> tuple[Floats, Floats, Floats]:
    """x(t) = ω·∫φ(τ)·cos ω(t − τ) dτ: at Gauss's nodes up to `span`, their weights, and at `span` itself."""
    edges, steps = timeline.step_panels(span)
    lengths = np.diff(edges)[:, None]
    phasor = np.exp(1j * frequency * (edges[:-1, None] + lengths * NODES))[..., None]
    terms = steps * phasor.conj() * lengths[..., None]
    totals = WEIGHTS @ terms
    ends = np.cumsum(totals, axis=0)
    before = np.r_[np.zeros_like(ends[:1]), ends[:-1]]
    states = frequency * (phasor * (before[:, None] + RUNNING_WEIGHTS @ terms)).real
    last = frequency * (np.exp(1j * frequency * span) * ends[-1]).real
    return states.reshape(-1, len(last)), (lengths * WEIGHTS).ravel(), last
