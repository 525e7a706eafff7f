"""Who has no water and who has low pressure, node by node."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats

DRY_PRESSURE = 3.0
"""Metres; too little to lift water to an upstairs tap."""
DRY, LOW, HARM = range(3)
"""The rows of an exposure."""
_DRIFT_SHARE = 0.01
"""Where the normal run itself lacks pressure, its hours move by this share of the run as pumps switch."""
_NOISE_HOURS = 1e-9


@dataclass(frozen=True)
class PressureLimits:
    """The pressures, in metres, under which it is low, and at or under which there is no water."""

    min_pressure: float
    dry_pressure: float = DRY_PRESSURE


def exposure(pressure: Floats, supplied: Bools, limits: PressureLimits) -> Floats:
    """Three rows for one step: no water (0 or 1), low pressure (0 or 1), and the harm.

    The harm is 1 without water, and at low pressure the share of demand that goes unmet. A supplied node
    without a pressure (NaN) has water. Times the hours of each step, the rows add up over a run.
    """
    dry = ~supplied | (pressure <= limits.dry_pressure)
    low = ~dry & (pressure < limits.min_pressure)
    share_met = np.sqrt(np.where(low, pressure / limits.min_pressure, 1.0))
    return np.array([dry, low, np.where(dry, 1.0, 1 - share_met)], dtype=float)


def cut_off(span: float) -> Floats:
    """The exposure, as one column, of a place that has no water for all of `span`."""
    return np.array([[span], [0.0], [span]])


def net_exposure(closed: Floats, normal: Floats, span: float) -> Floats:
    """What a shutdown adds to the normal run's exposure. `span` is its hours, or 1 for an instant.

    Hours that turn from no water to low pressure are no loss, and neither is a drift.
    """

    def increase(after: Floats, before: Floats, drift: Floats) -> Floats:
        return np.where(after - before > _DRIFT_SHARE * drift + _NOISE_HOURS, after - before, 0.0)

    dry_or_low_before = normal[DRY] + normal[LOW]
    dry = increase(closed[DRY], normal[DRY], span * (normal[DRY] > 0))
    dry_or_low = increase(closed[DRY] + closed[LOW], dry_or_low_before, span * (dry_or_low_before > 0))
    harm = increase(closed[HARM], normal[HARM], normal[HARM])
    return np.array([dry, np.maximum(dry_or_low - dry, 0.0), harm])
