"""What customers get at one moment with some links closed, when demand follows the pressure."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.display import Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.run import Run, Solution
from wdnvv_core.hydraulics.toolkit import Balance

MIN_PRESSURE = 14.0
"""Metres; about 20 psi."""
_NOISE_SHARE = 1e-6
"""Share of the total demand that is solver noise: EPANET's closed links leak a little."""
_MIN_DROP_M = 1e-3
"""A smaller pressure drop is solver noise too."""


@dataclass(frozen=True, eq=False)
class SupplyState:
    """What each node gets at one moment. Reservoirs and tanks are supplied, without demand or pressure."""

    converged: bool
    supplied: Bools
    demand: Floats
    """What consumers ask for; 0 at a well."""
    delivered: Floats
    pressure: Floats
    """NaN where there is no supply, or the model does not decide it."""
    flow: Floats
    """By link."""

    @property
    def shortfall(self) -> float:
        return float((self.demand - self.delivered).sum())


@dataclass(frozen=True, eq=False)
class ClosureEffect:
    """What a closure changes, by node. If it did not converge, only `cut_off` is known."""

    converged: bool
    cut_off: Bools
    newly_low: Bools
    """Still supplied, and under the minimum pressure only with the closure."""
    pressure_drop: Floats
    """In metres; 0 where the pressure rises, falls by under 1 mm or is unknown."""
    shortfall: float
    """The demand that goes unmet only with the closure, that which is cut off included."""
    pressure: Floats
    """With the closure, in metres; NaN where it is unknown."""


def effect_of(before: SupplyState, after: SupplyState, min_pressure: float) -> ClosureEffect:
    cut_off = before.supplied & ~after.supplied
    if not after.converged:
        return ClosureEffect(
            False, cut_off, np.zeros_like(cut_off), np.zeros(len(cut_off)), np.nan, after.pressure * np.nan
        )
    drop, lost = before.pressure - after.pressure, float((before.delivered - after.delivered).sum())
    is_significant = lost > _NOISE_SHARE * before.demand.sum() or before.delivered[cut_off].any()
    return ClosureEffect(
        converged=True,
        cut_off=cut_off,
        newly_low=(after.pressure < min_pressure) & (before.pressure >= min_pressure),
        pressure_drop=np.where(drop >= _MIN_DROP_M, drop, 0.0),
        shortfall=max(lost, 0.0) if is_significant else 0.0,
        pressure=after.pressure,
    )


def share_served(pressure: Floats, min_pressure: float) -> Floats:
    """The share of its demand that a junction gets."""
    return np.sqrt(np.clip(pressure / min_pressure, 0, 1))


def check_closable(point: OperatingPoint, min_pressure: float) -> None:
    if point.hydraulics != "epanet":
        raise SettingsError("Closures are solved in EPANET, so they need EPANET hydraulics, not the paper's.")
    if not 0.1 <= min_pressure <= 1000:
        raise SettingsError("The minimum pressure must be from 0.1 to 1,000 m (0.15 to 1,400 psi).")


def read_supply_state(run: Run, solution: Solution) -> SupplyState:
    """The service in the solution that the run has just found."""
    nodes = run.network.nodes
    return SupplyState(
        converged=solution.balance == Balance.CONVERGED,
        supplied=solution.supplied,
        demand=np.maximum(solution.demand, 0),
        delivered=run.deliveries(solution),
        pressure=np.where(
            solution.head_is_known & ~nodes.fixed_head, solution.head - nodes.elevation, np.nan
        ),
        flow=run.flows(solution),
    )


def needed_pressure(metres: float, units: Units) -> str:
    """The minimum pressure in words. The default of 14 m is known to US users as 20 psi."""
    return units.pressure.text(metres, 2 if metres == MIN_PRESSURE else 3)
