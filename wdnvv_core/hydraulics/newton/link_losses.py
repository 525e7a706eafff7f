"""The head that a link loses at any flow, compiled. It follows `hydraulics.friction` and `.devices`."""

import math
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.compiling import compiled, subroutine
from wdnvv_core.hydraulics.tolerances import LOSSLESS

FACTOR, EXPONENT, SQUARE, LIFT, FIRST_POINT, LAST_POINT, MAX_FLOW, SIDE, TARGET = range(9)
"""The columns of a pump or valve. It loses FACTOR·q^EXPONENT + SQUARE·q² − LIFT, or follows a curve.

A PRV has SIDE 1, and keeps the change of head at its end under TARGET. A PSV has −1, and keeps the change
at its start above it.
"""


class PipeLaws(NamedTuple):
    """Each pipe's head loss. Friction is `factor`·q^`exponent`.

    With exponent 0 it is Darcy-Weisbach's, and `factor` is Re ÷ q.
    """

    factor: Floats
    exponent: float
    roughness: Floats
    """As a share of the diameter."""
    minor: Floats
    """k in minor loss = k·q²."""
    laminar: Floats
    """The slope at rest, which is also the least that Newton's method uses."""


@subroutine
def _swamee_jain(roughness: float, reynolds: float) -> tuple[float, float]:
    """The friction factor, and its change with the logarithm of Re."""
    viscous = 5.74 / reynolds**0.9
    inner = roughness / 3.7 + viscous
    factor = 0.25 / math.log10(inner) ** 2
    return factor, factor * 1.8 * viscous / (inner * math.log(inner))


@subroutine
def pipe_loss(
    factor: float, exponent: float, roughness: float, minor: float, laminar: float, flow: float
) -> tuple[float, float]:
    """The loss, with the sign of the flow, and its slope. The arguments are one pipe's `PipeLaws`."""
    q = abs(flow)
    reynolds = factor * q
    if exponent:
        per_flow = factor * q ** (exponent - 1)
        slope = exponent * per_flow
    elif reynolds <= 2000:
        per_flow = slope = laminar
    else:
        friction, rate = _swamee_jain(roughness, max(reynolds, 4000.0))
        x = reynolds / 2000 - 1
        if x < 1:
            second = 3 * friction - rate / 2 - 0.032
            third = friction - second
            friction = 0.032 * (1 - x) + second * x * x + third * x * x * x
            rate = (1 + x) * (-0.032 + 2 * second * x + 3 * third * x * x)
        per_flow, slope = laminar * reynolds / 64 * friction, laminar * reynolds / 64 * (2 * friction + rate)
    return (per_flow + minor * q) * flow, max(slope + 2 * minor * q, laminar)


@subroutine
def device_loss(devices: Floats, row: int, curves: Floats, flow: float) -> tuple[float, float]:
    """A pump's or valve's loss and slope. A pump's lift is a negative loss."""
    q = abs(flow) + 1e-12
    last = int(devices[row, LAST_POINT])
    if last:
        right = int(devices[row, FIRST_POINT]) + 1
        while right < last and curves[right, 0] < q:
            right += 1
        slope = (curves[right, 1] - curves[right - 1, 1]) / (curves[right, 0] - curves[right - 1, 0])
        loss = curves[right, 1] + slope * (q - curves[right, 0])
    else:
        exponent, factor, minor = devices[row, EXPONENT], devices[row, FACTOR], devices[row, SQUARE] * q
        per_flow = factor * q ** (exponent - 1) if factor else 0.0
        loss, slope = (per_flow + minor) * q, exponent * per_flow + 2 * minor
    return (loss if flow >= 0 else -loss) - devices[row, LIFT], max(slope, LOSSLESS)


@compiled
def all_losses(pipes: PipeLaws, devices: Floats, curves: Floats, flow: Floats) -> tuple[Floats, Floats]:
    """The loss and the slope of every link."""
    loss, slope = np.empty(len(flow)), np.empty(len(flow))
    factor, exponent, roughness, minor, laminar = pipes
    for k in range(len(flow)):
        if k < len(factor):
            loss[k], slope[k] = pipe_loss(factor[k], exponent, roughness[k], minor[k], laminar[k], flow[k])
        else:
            loss[k], slope[k] = device_loss(devices, k - len(factor), curves, flow[k])
    return loss, slope
