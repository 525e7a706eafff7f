"""The new valves that were chosen from a shortlist, and what they change."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.result import Table
from wdnvv_core.changes import NewValve
from wdnvv_core.network.valves import WHOLE_LINK
from wdnvv_core.studies.new_valves.shortlist import Cut, Shortlist
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.consequences import Consequences

_UNITS = {"length": "m", "diameter": "m", "lost_volume": "m³"}
VALVE_ASSUMPTION = "A new valve always shuts, and is fitted without cutting anyone off."


@dataclass(frozen=True, eq=False)
class ValvePlacement:
    """The chosen valves, the most valuable first."""

    consequences: Consequences
    shortlist: Shortlist
    splits: Sequence[int]
    """Places in the shortlist, at most one for each segment."""
    risk_per_harm: float
    """The share of the risk that one unit of breaks × harm is."""
    assets: PipeAssets
    split_years: Sequence[int] = ()

    @cached_property
    def cuts(self) -> list[Cut]:
        """The cuts, the most benefit per valve first, but those of one segment in their own order."""
        cuts = (self.shortlist.splits[index].cuts for index in self.splits)
        return list(heapq.merge(*cuts, key=lambda cut: -cut.gain / len(cut.places)))

    @cached_property
    def cut_of(self) -> list[Cut]:
        """Each valve's cut."""
        return [cut for cut in self.cuts for _ in cut.places]

    @cached_property
    def places(self) -> Ints:
        """A row for each valve, with its pipe and the node that it is next to."""
        return np.concatenate([np.zeros((0, 2), dtype=np.int64), *(cut.places for cut in self.cuts)])

    @cached_property
    def ids(self) -> list[str]:
        free = (name for k in count(1) if (name := f"New-{k}") not in self.consequences.valves.index)
        return list(islice(free, len(self.places)))

    @cached_property
    def benefit(self) -> Floats:
        """The share of the risk that each valve removes after those before it. A pair's is halved."""
        return self.risk_per_harm * np.array([cut.gain / len(cut.places) for cut in self.cut_of])

    @cached_property
    def harms_after(self) -> dict[str, Floats]:
        """The consequences' `harms`, by pipe, with the new valves in place."""
        return self.shortlist.harms_with(self.consequences.harms, self.splits)

    @cached_property
    def years(self) -> list[int]:
        """Each valve's year; empty outside a programme."""
        pairs = zip(self.splits, self.split_years, strict=False)
        year_of = {cut: year for index, year in pairs for cut in self.shortlist.splits[index].cuts}
        return [year_of[cut] for cut in self.cut_of] if year_of else []

    @property
    def changes(self) -> list[str]:
        network = self.consequences.analysis.network
        return [str(NewValve(network.links.ids[pipe], network.nodes.ids[node])) for pipe, node in self.places]

    def avoided_per_year(self, name: str) -> Floats:
        """How much of one of the harms each valve saves after those before it. NaN without real rates."""

        def per_year(part: int) -> float:
            breaks = self.assets.breaks_per_year[self.shortlist.parts[part]].sum()
            return float(breaks * self.shortlist.harms[name][part]) if self.assets.absolute else np.nan

        saved = (per_year(cut.before) - sum(map(per_year, cut.sides)) for cut in self.cut_of)
        return np.array(list(saved)) / [len(cut.places) for cut in self.cut_of]

    def pipe_columns(self, price: float) -> dict[str, Any]:
        """A table's columns on the new valves of each pipe, so that a list of pipes has all the work."""
        network, pipes = self.consequences.analysis.network, self.places[:, 0]
        ids: list[list[str]] = [[] for _ in range(network.pipe_count)]
        nodes: list[list[str]] = [[] for _ in range(network.pipe_count)]
        for name, (pipe, node) in zip(self.ids, self.places.tolist(), strict=True):
            ids[pipe].append(name)
            nodes[pipe].append(network.nodes.ids[node])
        return {
            "new_valves": ids,
            "new_valves_at": nodes,
            "new_valves_cost": price * np.bincount(pipes, minlength=network.pipe_count),
            "new_valves_benefit": np.bincount(pipes, self.benefit, network.pipe_count).astype(float),
        }

    def sides(self, valve: int) -> tuple[int, int]:
        """The two parts that a valve makes, its own pipe's first."""
        one, other = self.cut_of[valve].sides
        return (one, other) if self.places[valve, 0] in self.shortlist.parts[one] else (other, one)

    def partners(self, valve: int) -> list[str]:
        """The other new valves without which this one splits nothing."""
        cut = self.cut_of[valve]
        return [name for k, name in enumerate(self.ids) if self.cut_of[k] is cut and k != valve]

    def length(self, part: int) -> float:
        return float(self.consequences.analysis.network.links.length[self.shortlist.parts[part]].sum())

    def table(self) -> Table:
        """Each valve with the segment that it splits, and the two that it makes of it."""
        segmentation, valves = self.consequences.conditions.segmentation, range(len(self.ids))
        network, (pipes, nodes) = segmentation.network, self.places.T
        columns: dict[str, Any] = {
            "id": self.ids,
            **({"year": self.years} if self.years else {}),
            "link": [network.links.ids[pipe] for pipe in pipes],
            "node": [network.nodes.ids[node] for node in nodes],
            "benefit": self.benefit,
            "together_with": list(map(self.partners, valves)),
            "diameter": network.links.diameter[pipes],
            "node_x": network.nodes.xy[nodes, 0],
            "node_y": network.nodes.xy[nodes, 1],
            "segment": [segmentation.ids[each] for each in segmentation.of_link[pipes]],
        }
        rows = [(self.cut_of[valve].before, *self.sides(valve)) for valve in valves]
        parts, units = np.array(rows, dtype=np.int64).reshape(-1, 3), {"diameter": "m"}
        harms = self.consequences.reported_harms
        for name in ("length", *harms):
            for when, part in zip(("before", "this_side", "other_side"), parts.T, strict=True):
                values = (
                    list(map(self.length, part)) if name == "length" else self.shortlist.harms[name][part]
                )
                columns[f"{name}_{when}"] = np.array(values, dtype=float)
                units |= {f"{name}_{when}": _UNITS[name]} if name in _UNITS else {}
        columns["converged"] = (self.shortlist.harms["converged"][parts] == 1).all(axis=1)
        columns |= {f"{name}_avoided_per_year": self.avoided_per_year(name) for name in harms}
        units["lost_volume_avoided_per_year"] = "m³"
        brief: tuple[str, ...] = ("id", *["year"] * bool(self.years), "link", "node", "benefit")
        brief += ("together_with", "segment", "length_before", "length_this_side", "length_other_side")
        register = self.assets.register
        return Table(
            register.own.take(pipes).beside(columns) if register else columns,
            units,
            brief,
            network.nodes.xy[nodes],
        )

    def valve_list(self) -> Table:
        """All valves, old and new, as a valve file has them."""
        valves, network = self.consequences.valves, self.consequences.analysis.network
        links, nodes = np.r_[np.c_[valves.link, valves.node], self.places].T.tolist()
        columns: dict[str, Any] = {
            "id": [*valves.ids, *self.ids],
            "link": [network.links.ids[link] for link in links],
            "node": [None if node == WHOLE_LINK else network.nodes.ids[node] for node in nodes],
            "operable": [*valves.operable.tolist(), *[True] * len(self.ids)],
            "origin": ["existing"] * len(valves.ids) + ["new"] * len(self.ids),
        }
        return Table(columns)

    def tables(self) -> dict[str, Table]:
        return {"new_valves": self.table(), "valves": self.valve_list()}
