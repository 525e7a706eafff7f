"""The best new connections, and the risk that they remove."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import SI, Units, percent
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.base.result import Table
from wdnvv_core.network.graph import circulation
from wdnvv_core.studies.connections.choice import ConnectionChoice
from wdnvv_core.studies.connections.connection import Connection
from wdnvv_core.studies.connections.site import ROUTE_ASSUMPTION, SiteFlags, site_flags
from wdnvv_core.studies.forecast.rates import carry_rates
from wdnvv_core.studies.risk.annual import AnnualImpact, annual_impact
from wdnvv_core.studies.risk.assets import PipeAssets, assess_pipes
from wdnvv_core.studies.risk.consequences import Consequences
from wdnvv_core.studies.risk.result import RiskResult

_UNITS = {"length": "m", "diameter": "m", "lost_volume": "m³", "lost_volume_with_connections": "m³"}


@dataclass(frozen=True, eq=False, repr=False)
class Connections(RiskResult):
    """The best new connections. Risk is here the harm of shutdowns alone, as for new valves."""

    pipe_assets: PipeAssets
    consequences: Consequences
    choice: ConnectionChoice
    after: Consequences
    """Of the network with all of them."""
    harm_steps: tuple[Floats, ...]
    """The harm by pipe with the first, the first two and so on; empty if those networks were not shut."""
    count: int
    """As many as were asked for."""
    max_length: float
    connection_cost: float | None = None

    @property
    def assets(self) -> PipeAssets:
        return self.pipe_assets

    @property
    def connections(self) -> tuple[Connection, ...]:
        return self.choice.connections

    @property
    def changes(self) -> list[str]:
        """The changes that lay them all."""
        return self.choice.changes

    @property
    def selected(self) -> Bools:
        return np.zeros(len(self.assets.km), dtype=bool)

    @property
    def harms_after(self) -> dict[str, Floats]:
        return {name: values[: len(self.assets.km)] for name, values in self.after.harms.items()}

    @cached_property
    def _assets_after(self) -> PipeAssets:
        network = self.after.analysis.network
        return (
            assess_pipes(network, carry_rates(self.assets.rates, network))
            if self.connections
            else self.assets
        )

    @cached_property
    def annual(self) -> AnnualImpact:
        """With the breaks of the new pipes."""
        none_renewed = np.zeros(len(self._assets_after.km), dtype=bool)
        after = annual_impact(self._assets_after, self.after, none_renewed, self.after.harms).before
        before = annual_impact(self.assets, self.consequences, self.selected, self.consequences.harms).before
        return AnnualImpact(before, after, self.assets.absolute)

    def _removed_by_pipe(self, harm: Floats) -> Floats:
        """The share of today's risk that each pipe loses if it does this harm. A new pipe's is negative."""
        today = np.r_[self.risk.harm_per_year, np.zeros(len(harm) - len(self.assets.km))]
        return (today - self._assets_after.breaks_per_year[: len(harm)] * harm) / (today.sum() or 1.0)

    @property
    def risk_removed(self) -> float:
        return float(self._removed_by_pipe(self.after.harm).sum())

    @property
    def pipe_benefit(self) -> Floats:
        """By old pipe, the share of all risk that the connections take from it."""
        return self._removed_by_pipe(self.after.harm)[: len(self.assets.km)]

    @cached_property
    def benefit(self) -> Floats:
        """The share of the risk that each removes after those before it. They add up to `risk_removed`."""
        if self.harm_steps or not self.connections:
            return np.diff([0.0, *(self._removed_by_pipe(harm).sum() for harm in self.harm_steps)])
        segmentation, removed = (
            self.consequences.conditions.segmentation,
            self._removed_by_pipe(self.after.harm),
        )
        old = len(self.assets.km)
        by_segment = np.bincount(segmentation.of_link[:old], removed[:old], segmentation.count)
        claimed = np.zeros(segmentation.count)
        for each in self.connections:
            claimed[each.segments] += np.maximum(each.saved, 1e-12)
        own = [
            by_segment[c.segments] @ (np.maximum(c.saved, 1e-12) / claimed[c.segments])
            for c in self.connections
        ]
        elsewhere = np.flatnonzero((claimed[segmentation.of_link[:old]] == 0) & (removed[:old] != 0))
        return own + removed[old:] + np.bincount(self._nearest(elsewhere), removed[elsewhere], len(own))

    def _nearest(self, pipes: Ints) -> Ints:
        """The connection that is nearest to each pipe."""
        network = self.analysis.network
        xy, starts = network.nodes.xy, [each.start for each in self.connections]
        return np.nan_to_num(np.abs(xy[network.links.start[pipes], None] - xy[starts]).sum(axis=2)).argmin(
            axis=1
        )

    @cached_property
    def looped_pipes(self) -> list[Ints]:
        """For each connection, the insignificant pipes that it brings into a loop, after those before it."""
        analysis, network = self.analysis, self.analysis.network
        waiting = analysis.pipes.insignificant & self.after.analysis.pipes.ranked[: network.pipe_count]
        source, links = len(network.nodes.ids), np.flatnonzero(analysis.point.carries)
        node = np.where(network.nodes.fixed_head, source, np.arange(source))
        ends, looped = node[np.c_[network.links.start, network.links.end][links]], []
        is_bridge = circulation(source + 1, *ends.T) == 0
        for connection in self.connections:
            ends, was_bridge = np.r_[ends, [[connection.start, connection.end]]], is_bridge
            is_bridge = circulation(source + 1, *ends.T)[: len(links)] == 0
            pipes = links[was_bridge & ~is_bridge & (links < network.pipe_count)]
            looped.append(pipes[waiting[pipes]])
            waiting[pipes] = False
        if not looped or not len(rest := np.flatnonzero(waiting)):
            return looped
        return [np.r_[pipes, rest[self._nearest(rest) == k]] for k, pipes in enumerate(looped)]

    def rescued_pipes(self, place: int) -> Ints:
        """The pipes whose breaks do less harm for the connection at this place in the list."""
        connection, of_link = self.connections[place], self.consequences.conditions.segmentation.of_link
        is_rescued = np.isin(of_link[: len(self.assets.km)], connection.segments[connection.saved > 0])
        return np.flatnonzero(is_rescued & (self.pipe_benefit > 0))

    @cached_property
    def flags(self) -> list[SiteFlags]:
        return site_flags(self.analysis.network, self.connections)

    @property
    def length(self) -> float:
        return sum(connection.length for connection in self.connections)

    @cached_property
    def equivalent_length(self) -> float:
        """The metres of renewal that would remove as much, the most risk per metre first."""
        km, harm = self.assets.km, self.risk.harm_per_year
        order = np.argsort(-harm / km, kind="stable")[: int((harm > 0).sum())]
        removed = np.r_[0, harm[order].cumsum()]
        return 1000 * float(np.interp(self.risk_removed * removed[-1], removed, np.r_[0, km[order].cumsum()]))

    def sentence(self, units: Units) -> str:
        if not (laid := len(self.connections)):
            return self.qualified(self.choice.reason, units)
        length = units.length.text(self.length) + " in all" * (laid > 1)
        text = f"{counted(laid, 'new connection')}, {length}, would "
        if self.assets.absolute or self.consequences.counts_customers:
            text += f"save {self.annual.saving(units)} and "
        text += f"remove {percent(self.risk_removed)} of the risk"
        unit = units.distance if self.equivalent_length >= units.distance.size else units.length
        text += f", as much as renewing the best {unit.text(self.equivalent_length)} of pipe."
        return self.qualified(text + " No other was found that helps." * (laid < self.count), units)

    def not_converged(self) -> list[str]:
        unconverged, texts = ~self.consequences.converged, []
        new = (self.harms_after["converged"] == 0) & ~unconverged
        for pipes, opening in ((unconverged, "The"), (new, "With the connections, the")):
            if pipes.any():
                texts.append(
                    f"{opening} shutdown of {self.pipe_names(pipes)} did not converge, so is assumed."
                )
        return texts

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        doubtful = [
            each.id for each, flags in zip(self.connections, self.flags, strict=True) if flags.unjoined
        ]
        at_errors = (
            f"{listed(doubtful)} would close a gap where two junctions are at one spot and not joined. That "
            "is a likely error of the model: see its check before building anything there."
        )
        return (*super().own_warnings(units), *self.choice.warnings, *[at_errors] * bool(doubtful))

    def own_notes(self, units: Units = SI) -> tuple[str, ...]:
        return (
            *super().own_notes(units),
            *self.choice.rejected,
            *[ROUTE_ASSUMPTION] * bool(self.connections),
        )

    def assumptions(self, units: Units = SI) -> list[str]:
        return [
            self.assets.rates.assumption(),
            *self.break_assumptions(units),
            f"Risk is breaks a year times {self.harm_name}. Connections prevent no break.",
            f"A connection is at most {units.length.text(self.max_length)} long and in one pressure zone. "
            "It has a valve at each end and the smallest usual diameter that does the job.",
            ROUTE_ASSUMPTION,
            *self.choice.rejected,
            *self.not_converged(),
        ]

    def tables(self) -> dict[str, Table]:
        return {"connections": self._connections(), "pipes": self._pipes()}

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        connections = {"connections": self._connections()} if self.connections else {}
        return connections | {"assumptions": Table({"": self.assumptions(units)})}

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        return {"pipes": self._pipes()} if name == "pipes" else {"connections": self._connections()}

    def _connections(self) -> Table:
        network, connections = self.analysis.network, self.connections
        length = np.array([each.length for each in connections])
        columns: dict[str, Any] = {
            "id": [each.id for each in connections],
            "from_node": [each.node_ids[0] for each in connections],
            "to_node": [each.node_ids[1] for each in connections],
            "length": length,
            "diameter": np.array([each.diameter for each in connections]),
            "benefit": self.benefit,
            **({} if self.connection_cost is None else {"cost": self.connection_cost * length}),
            "looped_pipe_count": np.array(list(map(len, self.looped_pipes)), dtype=np.int64),
            "crosses": [list(flags.crossed) for flags in self.flags],
            "change": self.changes,
            "looped_pipes": [[network.pipe_ids[pipe] for pipe in pipes] for pipes in self.looped_pipes],
        }
        ends = np.array([(each.start, each.end) for each in connections], dtype=np.int64).reshape(-1, 2)
        units = {name: _UNITS[name] for name in ("length", "diameter")}
        return Table(columns, units, tuple(columns)[:-2], network.nodes.xy[ends])

    def _pipes(self) -> Table:
        looped_by: list[str | None] = [None] * len(self.assets.km)
        for connection, pipes in zip(self.connections, self.looped_pipes, strict=True):
            for pipe in pipes.tolist():
                looped_by[pipe] = connection.id
        columns: dict[str, Any] = {
            "id": self.analysis.network.pipe_ids,
            "benefit": self.pipe_benefit,
            "segment": self.consequences.segment,
            "looped_by": looped_by,
        }
        for name in self.consequences.reported_harms:
            columns |= {
                name: self.consequences.harms[name],
                f"{name}_with_connections": self.harms_after[name],
            }
        columns["converged"] = self.consequences.converged & (self.harms_after["converged"] == 1)
        units = {name: unit for name, unit in _UNITS.items() if name in columns}
        return Table(columns, units).take(np.argsort(-columns["benefit"], kind="stable"))

    def unit_of(self, fact: str) -> str:
        return "m" if fact.endswith("length") else super().unit_of(fact)

    def context(self, units: Units = SI) -> dict[str, Any]:
        return super().context(units) | {"connections_asked_for": self.count, "max_length": self.max_length}

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return {
            "risk_removed": self.risk_removed,
            "new_length": self.length,
            "equivalent_length": self.equivalent_length,
            **super().summary(units),
        }
