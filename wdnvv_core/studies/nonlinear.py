"""The rigid-water-column equations with their true, nonlinear head losses.

Every element follows its own law, but keeps its status: a check valve, pump or regulating valve that
would switch does not. The method is a two-stage, L-stable implicit Runge-Kutta one (SDIRK).
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.base.progress import Progress
from wdnvv_core.hydraulics.slopes import element_flows, slopes_by_flow
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.studies.dynamics import FlowDynamics

_SDIRK_GAMMA = 1 - 0.5**0.5
_GAUSS_NODES, _GAUSS_WEIGHTS = leggauss(6)


class _HeadLosses:
    def __init__(self, analysis: SolvedNetwork) -> None:
        self._skeleton, self._steady = analysis.skeleton, element_flows(analysis.point)
        self._slopes_at = slopes_by_flow(analysis.network, analysis.point)

    def slopes(self, change: Floats) -> tuple[Floats, Floats]:
        """Each branch's mean slope along a flow change, and a tangent that keeps Newton's method safe."""
        spread = self._skeleton.spread(change)
        along = np.array([self._slopes_at(self._steady + (x + 1) / 2 * spread) for x in _GAUSS_NODES])
        mean = self._skeleton.total(_GAUSS_WEIGHTS / 2 @ along)
        return mean, np.maximum(self._skeleton.total(self._slopes_at(self._steady + spread)), mean / 2)


def _iterate(dynamics: FlowDynamics, newton_step: Callable[[Floats], Floats], change: Floats) -> Floats:
    for _ in range(60):
        last, change = change, newton_step(change)
        if dynamics.norm(change - last) <= 1e-5 * dynamics.norm(change) + 1e-18:
            return change
    raise HydraulicsError("The nonlinear simulation does not converge at this size. Try a smaller one.")


def stopping_head(analysis: SolvedNetwork, dynamics: FlowDynamics, pipe: int) -> float:
    """The extra head loss in a pipe at which its flow has settled to nothing."""
    branch, flow = analysis.skeleton.branch[pipe], analysis.pipes.flow[pipe]
    target_change, head = -flow * analysis.skeleton.sign[pipe], 0.0
    unit, losses = (np.arange(len(dynamics.inertia)) == branch).astype(float), _HeadLosses(analysis)

    def newton_step(last: Floats) -> Floats:
        nonlocal head
        mean, tangent = losses.slopes(last)
        circuit = dynamics.pattern.factorise(tangent, dynamics.inertia, np.zeros(1))
        rest, per_metre = circuit.flows(np.c_[(tangent - mean) * last, unit]).T
        head = (target_change - rest[branch]) / per_metre[branch]
        return rest + head * per_metre

    _iterate(dynamics, newton_step, 0 * unit)
    return abs(head)


def simulate(
    analysis: SolvedNetwork,
    dynamics: FlowDynamics,
    start: Floats,
    times: Floats,
    source: Callable[[float], Floats],
    progress: Progress,
) -> Floats:
    """[time, branch]: the flow change from `start`, under the heads `source(t)`."""
    losses = _HeadLosses(analysis)

    def stage(base: Floats, guess: Floats, rate: float, drive: Floats) -> Floats:
        """Solve rate·ι·(x − base) = heads + drive − extra loss(x) by Newton's method."""

        def newton_step(last: Floats) -> Floats:
            # The extra head loss is the change times the mean slope along it.
            mean, tangent = losses.slopes(last)
            circuit = dynamics.pattern.factorise(tangent, dynamics.inertia, np.array([rate]))
            return circuit.flows(drive + (tangent - mean) * last + rate * dynamics.inertia * base)

        return _iterate(dynamics, newton_step, guess)

    history = np.empty((len(times), len(start)))
    history[0] = start
    for index, step in enumerate(np.diff(times)):
        progress("Simulating the nonlinear response", index / len(times))
        now, rate = history[index], 1 / (_SDIRK_GAMMA * step)
        first = stage(now, now, rate, source(times[index] + _SDIRK_GAMMA * step))
        history[index + 1] = stage(
            now + (first - now) * (1 / _SDIRK_GAMMA - 1), first, rate, source(times[index + 1])
        )
    return history
