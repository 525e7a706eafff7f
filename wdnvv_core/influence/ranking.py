"""The vulnerability vector for one choice of settings, with shared ranks for ties."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import check_yes_or_no
from wdnvv_core.base.notes import listed, warnings_among, with_ties
from wdnvv_core.base.result import Result, Table
from wdnvv_core.engine.measures import Timing, influence, pipe_influence
from wdnvv_core.influence.candidates import RankingScope, cached_settling_horizon
from wdnvv_core.influence.model_check import why_no_influence
from wdnvv_core.influence.pipes import node_sums, size_factor
from wdnvv_core.influence.settings import Settings
from wdnvv_core.influence.settling import TOP_GROUPS, rise_time
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.influence.strips import Strips, find_strips
from wdnvv_core.influence.tables import mains_table, nodes_table, pipes_table
from wdnvv_core.influence.ties import in_rank_order, shared_ranks
from wdnvv_core.network.mains import Mains

_TABLES = ("pipes", "nodes", "mains")


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Result):
    """Every pipe's influence and rank. Arrays are in the file's order, and tables in rank order."""

    analysis: SolvedNetwork
    settings: Settings
    timing: Timing | None
    influence: Floats
    sizes: Floats
    """α, each pipe's disturbance in metres."""

    noun: ClassVar[str] = "pipe"
    """What is ranked."""

    @cached_property
    def passing(self) -> Bools:
        """The pipes that pass the filter."""
        return self.settings.only.mask(self.analysis.network, self.analysis.pipes.nearly_stagnant)

    @property
    def included(self) -> Bools:
        """The pipes that have a rank."""
        return self.passing

    @property
    def scope(self) -> RankingScope:
        return RankingScope(self.settings.scale, self.settings.only, self.noun == "main")

    def to_ranked_values(self, values: Floats) -> Floats:
        """Values of pipes, on the last axis, as values of what is ranked."""
        return values

    def members(self, pipe: int) -> Ints:
        """The pipes that are ranked as one with a pipe: itself, or all of its main."""
        return np.array([pipe])

    def name(self, pipe: int) -> str:
        """The name of a pipe, or of its main, for a table or a chart."""
        return self.analysis.network.pipe_ids[pipe]

    def phrase(self, pipe: int) -> str:
        """The same for a sentence: 'pipe P7'."""
        return f"{self.noun} {self.name(pipe)}"

    def with_ties(self, pipes: Sequence[int] | Ints) -> str:
        """'pipe P2', or 'pipe P2 (tied with P4, P7)'."""
        return with_ties([self.phrase(pipes[0]), *map(self.name, pipes[1:])])

    def of_mains(self, wanted: bool = True) -> "Ranking":
        """The ranking of the mains; or this one, if they are not `wanted` or the network has none."""
        if not wanted or not len(self.analysis.mains):
            return self
        influence = spread_main_maximum(self.analysis.mains, self.passing, self.influence)
        return MainsRanking(self.analysis, self.settings, self.timing, influence, self.sizes, self)

    @cached_property
    def ranks(self) -> Ints:
        return self.ranks_of(self.influence)

    def ranks_of(self, values: Floats) -> Ints:
        """The ranks that other values of the same pipes or mains give, with ties as in this ranking."""
        return shared_ranks(values, self.included, self.analysis.tie_tolerance)

    @cached_property
    def node_influence(self) -> Floats:
        return node_sums(self.analysis.network, self.influence)

    @cached_property
    def node_ranks(self) -> Ints:
        every_node = np.ones(len(self.node_influence), dtype=bool)
        return shared_ranks(self.node_influence, every_node, self.analysis.tie_tolerance)

    @property
    def leaders(self) -> Ints:
        """The pipes that share first place, if any pipe has influence."""
        return np.flatnonzero((self.ranks == 1) & (self.influence > 0))

    def leading(self) -> Ints:
        """One pipe of each of the ten leading groups, in rank order."""
        order = in_rank_order(self.ranks)
        order = order[self.influence[order] > 0]
        return order[np.unique(self.ranks[order], return_index=True)[1]][:TOP_GROUPS]

    def ranks_over(self, windows: Floats, pipes: Ints) -> Ints:
        """[window, pipe]: the ranks at other values of T − μ."""
        responses, measure = self.analysis.require_responses(), self.settings.measure
        lengths = np.full(len(windows), self.require_timing().length(measure))
        factor, ranks = size_factor(self.sizes, measure), []
        for values in influence(responses.timeline, responses.gram, measure, windows, 0 * windows, lengths):
            values = self.to_ranked_values(responses.per_pipe(values) * factor) * self.included
            rivals = values[values > values[pipes].min()]
            ranks.append(1 + (rivals * (1 - self.analysis.tie_tolerance) > values[pipes, None]).sum(axis=1))
        return np.array(ranks)

    def tied_with(self, pipe: int) -> Ints:
        """The other pipes with a pipe's rank, unless it has no influence or is filtered out."""
        tied = (self.ranks == self.ranks[pipe]) & self.included & (self.influence > 0)
        return np.flatnonzero(tied & (np.arange(len(tied)) != pipe))

    @property
    def top_pipes(self) -> list[str]:
        return [self.analysis.network.pipe_ids[pipe] for pipe in self.leaders]

    @property
    def top_nodes(self) -> list[str]:
        first = np.flatnonzero((self.node_ranks == 1) & (self.node_influence > 0))
        return [self.analysis.network.nodes.ids[node] for node in first]

    @property
    def largest_single_feed(self) -> int | None:
        """Of the chosen pipes, the one on which the most demand hangs alone."""
        demand = np.where(self.passing, self.analysis.dependents.demand, 0)
        return int(demand.argmax()) if demand.max(initial=0) > 0 else None

    @property
    def unit(self) -> str:
        return self.settings.unit()

    def sentence(self, units: Units) -> str:
        if self.timing is None:
            return why_no_influence(self.analysis.network, self.analysis.model, self.analysis.pipes)
        if not self.included.any():
            return f"No pipe passes the filter ({self.settings.only.describe(units)})."
        if not (top := self.top_pipes):
            return "None of the chosen pipes has any influence."
        who = f"Pipe {top[0]} has" if len(top) == 1 else f"Pipes {listed(top)} tie for"
        most = units.influence(self.settings).text(self.influence[self.leaders[0]], 4)
        parts = [f"{who} the most influence, {most}."]
        if (pipe := self.largest_single_feed) is not None:
            name, demand = self.analysis.network.pipe_ids[pipe], self.analysis.dependents.demand[pipe]
            parts.append(f"The largest single feed is pipe {name}, of {units.flow.text(demand, 4)}.")
        return " ".join([*parts, "Influence is flow moved by a disturbance, not the harm of losing a pipe."])

    def strips(self, *, least: bool = False) -> Strips:
        """Find which pipe leads as one of T, μ, η and P varies and the others stay as in this ranking.

        Args:
            least: Find instead which comes last, of the pipes with any influence.

        Returns:
            The table "strips": for each time and input, who leads from `start` to `end`, in s.

        Example:
            >>> list(ranking.strips().to_pandas().columns[:4])
            ['parameter', 'input', 'start', 'end']
        """
        check_yes_or_no("least", least)
        return find_strips(self.analysis, self.settings, self.scope, least)

    def opening_horizon(self) -> float | None:
        """The T − μ by which the leaders have their final order, and the first most of its influence."""
        settled = rank_pipes(self.analysis, replace(self.settings, measure="step", horizon=np.inf))
        leaders = settled.of_mains(self.noun == "main").leaders
        if not len(leaders):
            return None
        pipes = self.members(leaders[0])
        rising = rise_time(self.analysis.require_responses(), pipes[settled.influence[pipes].argmax()])
        return max(rising, cached_settling_horizon(self.analysis, self.scope) or 0)

    def require_timing(self) -> Timing:
        return self.timing or self.settings.timing(self.analysis.require_responses().t_max)

    def fixed_settings(self) -> Settings:
        """The settings with this ranking's times written out, to apply them to another state."""
        return replace(self.settings, **asdict(self.require_timing()))

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.analysis.context_of(self.settings, self.timing, units)

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return self.analysis.figures() | {"warnings": warnings_among(self.analysis.notes, units)}

    def tables(self) -> dict[str, Table]:
        return {name: self.table(name) for name in _TABLES}

    def table(self, name: str | None = None) -> Table:
        if name not in (None, *_TABLES):
            return super().table(name)
        if name == "nodes":
            return nodes_table(self.analysis, self.node_influence, self.node_ranks, self.unit)
        mains = self.of_mains()
        if name == "mains":
            return mains_table(self.analysis, mains.influence, mains.ranks, self.unit)
        return pipes_table(self.analysis, self.influence, self.ranks, mains.influence, mains.ranks, self.unit)

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        return {name: self.table(name) for name in ("pipes", "nodes")}

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        return {name or "pipes": self.table(name)}


@dataclass(frozen=True, eq=False, repr=False)
class MainsRanking(Ranking):
    """The ranking of mains. Each is listed as its first pipe, and has its leading pipe's influence."""

    of_pipes: Ranking

    noun: ClassVar[str] = "main"

    @cached_property
    def included(self) -> Bools:
        mains, included = self.analysis.mains, np.zeros(len(self.passing), dtype=bool)
        included[mains.first_of_pipe[self.passing & (mains.of_pipe >= 0)]] = True
        return included

    def to_ranked_values(self, values: Floats) -> Floats:
        return spread_main_maximum(self.analysis.mains, self.passing, values)

    def members(self, pipe: int) -> Ints:
        main = self.analysis.mains.of_pipe[pipe]
        return self.analysis.mains.pipes_of(main) if main >= 0 else super().members(pipe)

    def name(self, pipe: int) -> str:
        return self._label(pipe) or super().name(pipe)

    def phrase(self, pipe: int) -> str:
        if self.analysis.mains.of_pipe[pipe] < 0:
            return self.of_pipes.phrase(pipe)
        return self._label(pipe) or super().phrase(pipe)

    def _label(self, pipe: int) -> str:
        main = self.analysis.mains.of_pipe[pipe]
        return self.analysis.mains.labels[main] if main >= 0 else ""

    def of_mains(self, wanted: bool = True) -> Ranking:
        return self

    def sentence(self, units: Units) -> str:
        if len(self.leaders) or not len(self.of_pipes.leaders):
            return self.of_pipes.sentence(units)
        return "None of the chosen pipes that have influence lies in a main. Show pipes to see them."

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.of_pipes.context(units) | {"ranked": "mains"}

    def table(self, name: str | None = None) -> Table:
        return self.of_pipes.table(name)


def spread_main_maximum(mains: Mains, among: Bools, values: Floats) -> Floats:
    """Give every pipe of a main the highest value of its pipes `among` those given."""
    highest = values.copy()
    highest[..., mains.pipes] = mains.highest(values * among)[..., mains.of_pipe[mains.pipes]]
    return highest


def rank_pipes(analysis: SolvedNetwork, settings: Settings) -> Ranking:
    """The ranking of a solved network for these settings."""
    sizes = analysis.sizes(settings.scale)
    if analysis.responses is None:
        return Ranking(analysis, settings, None, np.zeros(len(sizes)), sizes)
    timing = settings.timing(analysis.responses.t_max)
    values = pipe_influence(analysis.responses, settings.measure, timing)
    return Ranking(analysis, settings, timing, values * size_factor(sizes, settings.measure), sizes)
