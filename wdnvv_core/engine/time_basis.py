"""The small system whose r functions of time multiply the ADI vectors.

Its impulse response is ψ(t) = exp(At)·β, with β = √(2s) and A = −diag(s) − strict_lower(ββᵀ), and its
step response is φ = ∫ψ. Closed formulas for ∫φφᵀ cancel badly at short times, so both are tabulated on
time panels that double in length, and integrated by Gauss's rule. That is accurate at every time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre

from wdnvv_core.base.arrays import Floats, Ints

_GAUSS_POINTS = 14
_x, _w = legendre.leggauss(_GAUSS_POINTS)
NODES, WEIGHTS = (_x + 1) / 2, _w / 2
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_x, _GAUSS_POINTS - 1))
RUNNING_WEIGHTS = chebyshev.chebval(_x, chebyshev.chebint(_TO_CHEBYSHEV, lbnd=-1)).T / 2
"""[node, node]: the weights of the integral from a panel's start to each of its nodes."""
_DEGREES = np.arange(_GAUSS_POINTS)
_TAYLOR_TERMS = 14
_TIME_CONSTANTS_TO_DECAY = 150.0
"""After this many of the slowest time constants, ψ is zero in double precision."""


def _lagrange_weights(fraction: Floats) -> Floats:
    """Weights [..., node] that give a panel's polynomial at a fraction of its length."""
    return np.cos(np.arccos(2 * fraction - 1)[..., None] * _DEGREES) @ _TO_CHEBYSHEV


def outer_sum(values: Floats, weights: Floats) -> Floats:
    """Σ weight·v·vᵀ over the second-last axis."""
    return (values * weights[..., None]).swapaxes(-1, -2) @ values


@dataclass(frozen=True, eq=False)
class _PanelTable:
    """A vector function at each panel's Gauss nodes."""

    values: Floats
    """[panel, node, r]"""
    cumulative: Floats
    """[panel, r, r]: the integral of the outer product up to each panel."""


class TimeBasis:
    """The r basis functions of time, and the integrals of their outer products.

    Every method takes an array of times and returns one result for each. Times may be infinite.
    """

    def __init__(self, shifts: Floats) -> None:
        self.shifts, size = shifts, len(shifts)
        beta = np.sqrt(2 * shifts)
        first_length = 0.125 / shifts.sum()
        panels = int(np.ceil(np.log2(_TIME_CONSTANTS_TO_DECAY / shifts[0] / first_length))) + 1
        self.edges: Floats = np.r_[0.0, first_length * 2.0 ** np.arange(panels)]
        self._lengths = np.diff(self.edges)
        times = self.edges[:-1, None] + self._lengths[:, None] * NODES
        self._weights = self._lengths[:, None] * WEIGHTS

        # exp([[A, β], [0, 0]]·t) − I holds exp(At) − I and φ(t), and doubles as D ← 2D + D².
        system = np.zeros((size + 1, size + 1))
        system[:size] = np.c_[-np.diag(shifts) - np.tril(np.outer(beta, beta), -1), beta]
        terms = [first_length * system]
        for order in range(2, _TAYLOR_TERMS + 1):
            terms.append(terms[-1] @ terms[0] / order)
        powers = (times[:2, :, None] / first_length) ** np.arange(1, _TAYLOR_TERMS + 1)
        change = np.einsum("pnk,kij->pnij", powers, np.array(terms))
        self._transition = np.empty((panels, _GAUSS_POINTS, size, size))
        step = np.empty((panels, _GAUSS_POINTS, size))
        for panel in range(panels):
            increment = change[min(panel, 1)]
            if panel > 1:
                increment += increment + increment @ increment
            self._transition[panel], step[panel] = increment[:, :size, :size], increment[:, :size, size]
        self._transition.reshape(-1, size * size)[:, :: size + 1] += 1
        self._step_by_t = step / times[..., None]  # φ/t interpolates to full relative accuracy near t = 0
        self._step, self._impulse = self._table(step), self._table(self._transition @ beta)

    @property
    def nbytes(self) -> int:
        return self._transition.nbytes

    def step(self, times: Floats) -> Floats:
        """φ(t)"""
        times = np.minimum(times, self.edges[-1])
        return self._interpolate(self._step_by_t, times) * times[:, None]

    def impulse(self, times: Floats) -> Floats:
        """ψ(t)"""
        return self._interpolate(self._impulse.values, times)

    def after_pulse(self, length: float, times: Floats) -> Floats:
        """exp(At)·φ(η): the response `times` after the end of a pulse."""
        return self._interpolate(self._transition @ self.step(np.array([length]))[0], times)

    def decay(self, starts: Floats, times: Floats) -> Floats:
        """exp(At)·v, for pairs of a start v and a time."""
        result = np.empty(starts.shape)
        for chosen, values in self._decays(starts):
            result[chosen] = self._interpolate(values, times[chosen])
        return result

    def step_panels(self, span: float) -> tuple[Floats, Floats]:
        """The edges of the panels from 0 to `span`, and φ at their nodes as [panel, node, r]."""
        whole = int(np.searchsorted(self.edges[1:], span))
        last = self.step(self.edges[whole] + (span - self.edges[whole]) * NODES)
        return np.r_[self.edges[: whole + 1], span], np.r_[self._step.values[:whole], last[None]]

    def step_integral(self, times: Floats) -> Floats:
        """∫φφᵀ from 0 to t, for finite t."""
        panel, fraction = self._locate(times)
        spans = fraction * self._lengths[panel]
        nodes = self.edges[panel, None] + spans[:, None] * NODES
        values = _lagrange_weights(fraction[:, None] * NODES) @ self._step_by_t[panel] * nodes[..., None]
        weights = (spans + np.maximum(times - self.edges[-1], 0))[:, None] * WEIGHTS  # φ has settled by then
        return self._step.cumulative[panel] + outer_sum(values, weights)

    def impulse_integral(self, times: Floats) -> Floats:
        """∫ψψᵀ from 0 to t."""
        return self._integral(self._impulse, times)

    def after_pulse_integral(self, lengths: Floats, times: Floats) -> Floats:
        """The integral of `after_pulse`'s outer product, for pairs of a pulse length and a time."""
        distinct, which = np.unique(lengths, return_inverse=True)
        return self.decay_integral(self.step(distinct)[which], times)

    def decay_integral(self, starts: Floats, times: Floats) -> Floats:
        """The integral of `decay`'s outer product."""
        result = np.empty((len(times), len(self.shifts), len(self.shifts)))
        for chosen, values in self._decays(starts):
            result[chosen] = self._integral(self._table(values), times[chosen])
        return result

    def _decays(self, starts: Floats) -> Iterator[tuple[slice, Floats]]:
        """For each run of equal starts, its decay at every node."""
        firsts = np.flatnonzero(np.r_[True, (starts[1:] != starts[:-1]).any(axis=1)])[: len(starts)]
        size = len(self.shifts)
        by_panel = self._transition.reshape(-1, _GAUSS_POINTS * size, size)  # too small for BLAS's threads
        decays = (starts[firsts] @ by_panel.swapaxes(1, 2)).swapaxes(0, 1)
        for first, end, decay in zip(firsts, np.r_[firsts[1:], len(starts)], decays, strict=False):
            yield slice(first, end), decay.reshape(-1, _GAUSS_POINTS, size)

    def _table(self, values: Floats) -> _PanelTable:
        totals = outer_sum(values, self._weights)
        cumulative = np.zeros_like(totals)
        np.cumsum(totals[:-1], axis=0, out=cumulative[1:])
        return _PanelTable(values, cumulative)

    def _locate(self, times: Floats) -> tuple[Ints, Floats]:
        panel = np.searchsorted(self.edges[1:-1], times, side="right")
        return panel, np.minimum((times - self.edges[panel]) / self._lengths[panel], 1.0)

    def _interpolate(self, values: Floats, times: Floats) -> Floats:
        panel, fraction = self._locate(times)
        return (_lagrange_weights(fraction)[:, None] @ values[panel])[:, 0]

    def _integral(self, table: _PanelTable, times: Floats) -> Floats:
        panel, fraction = self._locate(times)
        values = _lagrange_weights(fraction[:, None] * NODES) @ table.values[panel]
        return table.cumulative[panel] + outer_sum(values, fraction[:, None] * self._weights[panel])
