"""The pipes in no loop, and the customers who depend on a single feed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.notes import counted, warnings_among
from wdnvv_core.base.result import Result, Table
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network.customers import AT_A_NODE, CustomerGroups


def dependent_customers(analysis: SolvedNetwork, groups: CustomerGroups) -> Floats:
    """For each single feed, the customers beyond it and on it. Other pipes have none."""
    dependents, node_count = analysis.dependents, len(analysis.network.nodes.ids)
    total = np.r_[0.0, np.cumsum(np.bincount(groups.node, groups.count, node_count)[dependents.nodes])]
    position = np.full(node_count, -1)
    position[dependents.nodes] = np.arange(len(dependents.nodes))
    on_pipe = groups.pipe != AT_A_NODE
    pipe, at = groups.pipe[on_pipe], position[groups.node[on_pipe]]
    upstream = (at < dependents.first[pipe]) | (at >= dependents.last[pipe])
    own = np.bincount(pipe, groups.count[on_pipe] * upstream, analysis.network.pipe_count)
    return total[dependents.last] - total[dependents.first] + own * (dependents.count > 0)


def customers_on_mains(analysis: SolvedNetwork, groups: CustomerGroups) -> Floats:
    """For each main, the customers on its pipes and at the nodes between them."""
    mains, links, node_count = analysis.mains, analysis.network.links, len(analysis.network.nodes.ids)
    ends = np.r_[links.start[mains.pipes], links.end[mains.pipes]]
    pairs, meeting = np.unique(np.tile(mains.of_pipe[mains.pipes], 2) * node_count + ends, return_counts=True)
    main_of_node = np.full(node_count, -1)
    main_of_node[pairs[meeting > 1] % node_count] = pairs[meeting > 1] // node_count
    main = np.where(groups.pipe == AT_A_NODE, main_of_node[groups.node], mains.of_pipe[groups.pipe])
    return np.bincount(main[main >= 0], groups.count[main >= 0], len(mains)).astype(float)


@dataclass(frozen=True, eq=False, repr=False)
class InsignificantPipes(Result):
    """The insignificant pipes that pass a ranking's filter. Arrays are by pipe."""

    ranking: Ranking
    groups: CustomerGroups | None = None
    estimated: bool = False
    """Whether the customers are a number that was shared out by demand."""

    @property
    def analysis(self) -> SolvedNetwork:
        return self.ranking.analysis

    @cached_property
    def customers(self) -> Floats | None:
        return None if self.groups is None else dependent_customers(self.analysis, self.groups)

    @cached_property
    def listed(self) -> Bools:
        return self.analysis.pipes.insignificant & self.ranking.passing

    @cached_property
    def dependence(self) -> Floats:
        """What hangs on each pipe that passes the filter, in a loop or not: customers, or else demand."""
        demand = self.analysis.dependents.demand
        return (demand if self.customers is None else self.customers) * self.ranking.passing

    @cached_property
    def single_feeds(self) -> Bools:
        return self.listed & ((self.dependence > 0) | (self.analysis.dependents.demand > 0))

    @property
    def largest_feed(self) -> int | None:
        """The pipe on which most hangs. It need not be insignificant."""
        if not self.dependence.any():
            return self.ranking.largest_single_feed
        return int(self.largest_first(np.flatnonzero(self.dependence == self.dependence.max()))[0])

    @cached_property
    def order(self) -> Ints:
        return self.largest_first(np.flatnonzero(self.listed))

    def largest_first(self, pipes: Ints) -> Ints:
        """These pipes by their customers, then their demand, then their junctions."""
        dependents = self.analysis.dependents
        keys = dependents.count, dependents.demand, self.dependence
        return pipes[np.lexsort([-key[pipes] for key in keys])]

    def dependence_text(self, pipe: int, units: Units) -> str:
        """'385 customers', or the demand where no customer is known."""
        if self.customers is None or not (count := round(self.customers[pipe])):
            return units.flow.text(self.analysis.dependents.demand[pipe])
        return "about " * self.estimated + counted(count, "customer")

    def sentence(self, units: Units) -> str:
        count, feeds = int(self.listed.sum()), int(self.single_feeds.sum())
        if not count:
            among = "" if self.ranking.passing.all() else " that passes the filter"
            return f"Every pipe in service{among} is in a loop, so none is insignificant."
        verb, whose = ("is", "its") if count == 1 else ("are", "their")
        text = f"{counted(count, 'pipe')} {verb} in no loop, so {whose} influence is zero (insignificant)."
        if feeds == 1:
            return f"{text} {'It' if count == 1 else 'One'} is a single feed."
        subject = f"{feeds:,}" if feeds < count else "Both" if count == 2 else "All"
        return f"{text} {subject} are single feeds." if feeds else text

    def context(self, units: Units = SI) -> dict[str, Any]:
        context = self.analysis.context() | {"filter": self.ranking.settings.only.describe(units)}
        return context | ({} if self.groups is None else {"customers_estimated": self.estimated})

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return {"warnings": warnings_among(self.analysis.notes, units)}

    def tables(self) -> dict[str, Table]:
        network, dependents = self.analysis.network, self.analysis.dependents
        links, pipes = network.links, slice(network.pipe_count)
        columns: dict[str, Any] = {
            "id": network.pipe_ids,
            "single_feed": self.single_feeds,
            **({} if self.customers is None else {"dependent_customers": self.customers.round().astype(int)}),
            "dependent_demand": dependents.demand,
            "dependent_junctions": dependents.count,
            "start_node": [network.nodes.ids[node] for node in links.start[pipes]],
            "end_node": [network.nodes.ids[node] for node in links.end[pipes]],
            "length": links.length[pipes],
            "diameter": links.diameter[pipes],
            "tag": links.tags[pipes],
        }
        units = {"dependent_demand": "m³/s", "length": "m", "diameter": "m"}
        return {"pipes": Table(columns, units).take(self.order)}
