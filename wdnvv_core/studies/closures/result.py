"""What closing each link costs, and how to say it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import SI, Units, percent
from wdnvv_core.base.notes import counted, listed, warnings_among
from wdnvv_core.base.result import Result, Table
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import LinkKind

Harm = Literal["shortfall", "worst_pressure_drop"]

_UNITS = {"cut_off_demand": "m³/s", "shortfall": "m³/s", "worst_pressure_drop": "m"}


@dataclass(frozen=True, eq=False, repr=False)
class Closures(Result):
    """The harm of closing each link for an instant."""

    analysis: SolvedNetwork
    min_pressure: float
    pipes: Ints
    """The links screened, the most harmful first. Those from `pipe_count` on are pumps and valves."""
    values: dict[str, Floats]
    """In the order of `pipes`; NaN where a closure did not converge and the value depends on it."""
    converged: Bools
    baseline_shortfall: float
    baseline_low_pressure_junctions: int
    pumps_and_valves: bool = False
    waiting: int = 0
    """In a draft, the closures that are still to come."""
    stalling: tuple[str, ...] = ()
    """Pumps of constant power that run in only one of the analysis and the baseline."""

    @property
    def kinds(self) -> list[str]:
        """Of each link screened: "pipe", "pump" or "valve"."""
        kind = self.analysis.network.links.kind[self.pipes]
        return np.select([kind < LinkKind.PUMP, kind == LinkKind.PUMP], ["pipe", "pump"], "valve").tolist()

    def sentence(self, units: Units) -> str:
        harmful, total = int((self.values["shortfall"] > 0).sum()), counted(len(self.pipes), "closure")
        if self.waiting:
            total = f"the first {len(self.pipes):,} of {len(self.pipes) + self.waiting:,} closures"
        demand = np.maximum(self.analysis.point.demand, 0).sum()
        short = self.baseline_shortfall > 5e-4 * demand
        parts = (
            [f"With no pipe closed, {percent(self.baseline_shortfall / demand)} of demand is unmet."]
            if short
            else []
        )
        if harmful:
            worst, share = (
                self.analysis.network.links.ids[self.pipes[0]],
                self.values["shortfall"][0] / demand,
            )
            parts.append(
                f"{'More' if short else 'Demand'} goes unmet in {harmful:,} of {total}; "
                f"the worst{' so far' * bool(self.waiting)} is {self.kinds[0]} {worst}, "
                f"at {percent(share)} of all demand."
            )
        else:
            parts.append(f"No {'more' if short else 'demand'} goes unmet in {total}.")
        if not self.converged.all():
            names = [self.analysis.network.links.ids[link] for link in self.pipes[~self.converged]]
            parts.append(f"{len(names):,} did not converge and may be harmful: {listed(names)}.")
        return " ".join(parts)

    def influence(self, ranking: Ranking) -> Floats:
        """In the order of `pipes`; 0 for a pump or valve."""
        return np.r_[ranking.influence, 0.0][np.minimum(self.pipes, len(ranking.influence))]

    def high_on_both(self, ranking: Ranking, harm: Harm) -> Bools:
        """Screened pipes in the top quarter of those with any influence and of those with any harm."""

        def high(values: Floats, among: Floats) -> Bools:
            return values >= np.quantile(among[among > 0], 0.75) if (among > 0).any() else values > np.inf

        return high(self.influence(ranking), ranking.influence) & high(self.values[harm], self.values[harm])

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.analysis.context() | {"min_pressure": self.min_pressure}

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        text = (
            f"EPANET finds more than one state for this network: pump {listed(self.stalling)}, of constant "
            "power, runs in one and stalls in another. Closures near it can show false harm. "
            "Give such pumps a head curve."
        )
        return (text,) if self.stalling else ()

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return {
            "baseline_shortfall": self.baseline_shortfall,
            "baseline_low_pressure_junctions": self.baseline_low_pressure_junctions,
            "warnings": [*warnings_among(self.analysis.notes, units), *self.own_warnings(units)],
        }

    def tables(self) -> dict[str, Table]:
        ids = self.analysis.network.links.ids
        columns = {
            name: values if name in _UNITS else [None if np.isnan(value) else int(value) for value in values]
            for name, values in self.values.items()
        }
        names = {"id": [ids[link] for link in self.pipes]}
        names |= {"kind": self.kinds} if self.pumps_and_valves else {}
        return {"pipes": Table({**names, **columns, "converged": self.converged}, _UNITS)}
