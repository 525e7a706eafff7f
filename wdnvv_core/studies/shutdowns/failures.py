"""Valves ranked by how much worse a shutdown gets if they will not shut."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.notes import listed
from wdnvv_core.base.result import Table
from wdnvv_core.network.segments import NO_SEGMENT, Segmentation
from wdnvv_core.studies.shutdowns.conditions import Conditions
from wdnvv_core.studies.shutdowns.valve_warnings import VALVE_UNITS, valve_columns

_UNITS = {"extra_shortfall": "m³/s", "shortfall": "m³/s", "extra_lost_volume": "m³", "lost_volume": "m³"}
_UNITS |= {"extra_customer_harm": "h", "customer_harm": "h"} | VALVE_UNITS
_NOISE_SHARE = 1e-5
"""A smaller share of the harm is solver noise."""


@dataclass(frozen=True, eq=False)
class ValveFailures:
    """What the failure of each isolation valve adds to a shutdown."""

    conditions: Conditions
    order: Ints
    """The working valves: those that did not converge, then those whose failure adds most."""
    values: dict[str, Floats]
    """By valve. The harm with both its segments out is NaN where a failure changes nothing."""
    segment: Ints
    """By valve, the side whose shutdown its failure worsens most; `NO_SEGMENT` if neither."""
    converged: Bools
    run_in_full: Bools
    """False where the shutdown of both sides was screened."""

    def convergence_warnings(self) -> list[str]:
        names = [self.conditions.segmentation.valves.ids[valve] for valve in np.flatnonzero(~self.converged)]
        return [f"The cost of a failure of {listed(names)} is unknown: EPANET did not converge."] * bool(
            names
        )

    def table(self) -> Table:
        ids, order = self.conditions.segmentation.ids, self.order
        columns: dict[str, Any] = self.conditions.valve_places(order)
        columns["segment"] = [None if each == NO_SEGMENT else ids[each] for each in self.segment[order]]
        columns |= {name: values[order] for name, values in self.values.items() if "customer" not in name}
        columns |= {"converged": self.converged[order], "run_in_full": self.run_in_full[order]}
        columns |= {name: values[order] for name, values in self.values.items()}
        columns |= valve_columns(self.conditions.segmentation.valves, order, beside=columns)
        harm = self.conditions.harm
        return Table(columns, self.conditions.units_of(_UNITS), ("id", "segment", f"extra_{harm}", harm))


def critical_valves(segmentation: Segmentation) -> Ints:
    """The valves whose failure joins two segments: none that has a twin, is shut or is on a shut pipe."""
    link = segmentation.valves.link
    shut = segmentation.shut[link] & (
        (link < segmentation.network.pipe_count) | (segmentation.of_link[link] == NO_SEGMENT)
    )
    return np.flatnonzero(
        ~segmentation.failed
        & ~segmentation.duplicated
        & ~shut
        & (segmentation.sides[:, 0] != segmentation.sides[:, 1])
    )


def rank_failures(
    conditions: Conditions, critical: Ints, alone: dict[str, Floats], joined: dict[str, Floats]
) -> ValveFailures:
    """Ranks the valves from the harm of each segment `alone`, and of each critical valve's sides `joined`."""
    segmentation, count = conditions.segmentation, len(conditions.segmentation.valves.ids)
    harm, sides = conditions.harm, segmentation.sides[critical]
    # A side without links needs no repair, unless the other has none either.
    has_links = segmentation.links.sizes[sides] > 0
    usual = np.where(has_links | ~has_links.any(axis=1, keepdims=True), alone[harm][sides], np.inf)
    segment = np.full(count, NO_SEGMENT)
    segment[critical] = sides[np.arange(len(sides)), usual.argmin(axis=1)]

    values = {}
    for name in dict.fromkeys(("shortfall", "lost_volume", harm)):
        extra = np.full(count, 0.0 if name != "lost_volume" or conditions.duration else np.nan)
        more = joined[name] - alone[name][segment[critical]]
        extra[critical] = np.where(more <= _NOISE_SHARE * joined[name], 0.0, more)
        values[f"extra_{name}"], values[name] = extra, np.full(count, np.nan)
        values[name][critical] = joined[name]
    converged = ~np.isnan(values[f"extra_{harm}"])
    order = np.lexsort((*(-np.nan_to_num(values[key]) for key in (harm, f"extra_{harm}")), converged))
    run_in_full = np.ones(count, dtype=bool)
    run_in_full[critical] = joined["run_in_full"] == 1
    return ValveFailures(
        conditions, order[~segmentation.failed[order]], values, segment, converged, run_in_full
    )
