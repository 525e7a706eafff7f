"""Chosen pipes that adjoin, as the schemes in which they would be built."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.result import Table
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import components
from wdnvv_core.network.segments import GroupIndex


@dataclass(frozen=True, eq=False)
class Schemes:
    """The connected runs of chosen pipes, numbered from 1 with the most valuable first."""

    network: Network
    selected: Bools
    benefit: Floats

    @cached_property
    def of_pipe(self) -> Ints:
        """Each pipe's scheme, or 0. Pipes also adjoin across an isolation valve of the model."""
        links, pipes = self.network.links, np.flatnonzero(self.selected)
        joining = np.r_[pipes, np.flatnonzero(links.kind == LinkKind.TCV)]
        label = components(len(self.network.nodes.ids), links.start[joining], links.end[joining])
        scheme = np.unique(label[links.start[pipes]], return_inverse=True)[1]
        numbers = np.zeros(len(self.selected), dtype=np.int64)
        order = np.argsort(-np.bincount(scheme, self.benefit[pipes]), kind="stable")
        numbers[pipes] = 1 + np.argsort(order)[scheme]
        return numbers

    @cached_property
    def pipes(self) -> list[Ints]:
        """Each scheme's pipes, the most valuable first."""
        count = int(self.of_pipe.max(initial=0))
        groups = GroupIndex(self.of_pipe - 1, np.arange(len(self.of_pipe)), count)
        return [groups[k][np.argsort(-self.benefit[groups[k]], kind="stable")] for k in range(count)]

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.of_pipe, values)[1:].astype(float)

    def names(self, of_pipe: Sequence[str]) -> list[list[str]]:
        """Each scheme's distinct texts, such as its streets, that of the most length first."""
        names = []
        for pipes in self.pipes:
            lengths = Counter[str]()
            for pipe in pipes.tolist():
                lengths[of_pipe[pipe]] += self.network.links.length[pipe]
            names.append([name for name, _ in lengths.most_common() if name])
        return names

    def table(self, texts: Mapping[str, Sequence[str]], amounts: Mapping[str, Floats]) -> Table:
        """A row for each scheme, from `texts` and `amounts` by pipe. A text that none has gets no column."""
        ids, length = self.network.pipe_ids, self.network.links.length[: len(self.selected)]
        named = {name: self.names(values) for name, values in texts.items() if any(values)}
        columns: dict[str, Any] = {
            "id": list(range(1, len(self.pipes) + 1)),
            "pipes": [[ids[pipe] for pipe in pipes] for pipes in self.pipes],
            **named,
            "length": self.total(length),
            "benefit": self.total(self.benefit),
            **{name: self.total(values) for name, values in amounts.items()},
        }
        units = {"length": "m", "lost_volume_avoided_per_year": "m³"}
        return Table(columns, units, ("id", *list(named)[:1], "pipes", "length", "cost", "benefit"))
