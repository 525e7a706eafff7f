"""The curves of pumps and general purpose valves, read as EPANET reads them."""

import math
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats


class PumpFit(NamedTuple):
    """Head = shutoff − factor·q**exponent, at full speed."""

    shutoff: float
    factor: float
    exponent: float


def fit_pump(curve: Floats) -> PumpFit | None:
    """The power law through one point, or three that start at q = 0. None for others: EPANET joins them."""
    if len(curve) == 1:
        flow, head = curve[0]
        curve = np.array([(0, 1.33334 * head), (flow, head), (2 * flow, 0)])
    if len(curve) != 3 or curve[0, 0] != 0:
        return None
    flows, drops = curve[1:, 0], curve[0, 1] - curve[1:, 1]
    exponent = math.log(drops[1] / drops[0]) / math.log(flows[1] / flows[0])
    return PumpFit(float(curve[0, 1]), float(drops[0] / flows[0] ** exponent), exponent)


def on_curve(curve: Floats, x: float) -> tuple[float, float]:
    """The value and the slope. The first and last segments go on for ever."""
    right = min(max(int(np.searchsorted(curve[:, 0], x)), 1), len(curve) - 1)
    (x0, y0), (x1, y1) = curve[right - 1 : right + 1].tolist()
    slope = (y1 - y0) / (x1 - x0)
    return y0 + slope * (x - x0), slope
