"""The rigid-water-column equations with their true, nonlinear head losses.

Every element follows its own law, but keeps its status: a check valve, pump or regulating valve that
would switch does not. The method is a two-stage, L-stable implicit Runge-Kutta one (SDIRK).
"""

import numpy as np
from numpy.polynomial.legendre import leggauss

from wdnvv_core.analysis import Analysis
from wdnvv_core.arrays import Floats
from wdnvv_core.errors import HydraulicsError
from wdnvv_core.hydraulics.slopes import element_flows, element_slopes
from wdnvv_core.progress import Progress
from wdnvv_core.studies.dynamics import Dynamics

_GAMMA = 1 - 0.5**0.5
_NODES, _WEIGHTS = leggauss(6)


def simulate(
    analysis: Analysis,
    dynamics: Dynamics,
    start: Floats,
    times: Floats,
    source: Floats,
    until: float,
    progress: Progress,
) -> Floats:
    """[time, branch]: the flow change from `start`, with the head `source` acting up to the time `until`."""
    network, point, skeleton = analysis.network, analysis.point, analysis.skeleton
    steady = element_flows(point)

    def slope(change: Floats) -> Floats:
        return skeleton.total(element_slopes(network, point, steady + skeleton.spread(change)))

    def stage(base: Floats, change: Floats, rate: float, drive: Floats) -> Floats:
        """Solve rate·ι·(x − base) = heads + drive − extra loss(x) by Newton's method."""
        for _ in range(60):
            # The extra head loss is the change times the mean slope along it.
            mean = sum(w / 2 * slope(change * (x + 1) / 2) for x, w in zip(_NODES, _WEIGHTS, strict=True))
            tangent = np.maximum(slope(change), mean / 2)
            circuit = dynamics.pattern.factorise(tangent, dynamics.inertia, np.array([rate]))
            last = change
            change = circuit.flows(drive + (tangent - mean) * last + rate * dynamics.inertia * base)
            if dynamics.norm(change - last) <= 1e-5 * dynamics.norm(change) + 1e-18:
                return change
        raise HydraulicsError("The nonlinear simulation does not converge at this size. Try a smaller one.")

    history = np.empty((len(times), len(start)))
    history[0] = start
    for index, step in enumerate(np.diff(times)):
        progress("Simulating the nonlinear response", index / len(times))
        now, rate, drive = history[index], 1 / (_GAMMA * step), source * (times[index] < until)
        first = stage(now, now, rate, drive)
        history[index + 1] = stage(now + (first - now) * (1 / _GAMMA - 1), first, rate, drive)
    return history
