"""Chosen pipes that adjoin, as the schemes in which they would be built."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.result import Table
from wdnvv_core.network import Network
from wdnvv_core.network.segments import GroupIndex
from wdnvv_core.studies.renewal.programme.problem import adjoining, group_sums, pipe_ends


@dataclass(frozen=True, eq=False)
class Schemes:
    """The connected runs of one year's pipes, numbered from 1 by year, and then the most valuable first."""

    network: Network
    pipe_year: Ints
    """0 for a pipe that is left."""
    benefit: Floats

    @cached_property
    def of_pipe(self) -> Ints:
        """Each pipe's scheme, or 0. Pipes also adjoin across an isolation valve of the model."""
        scheme = adjoining(pipe_ends(self.network), self.pipe_year)
        year = np.zeros(scheme.max(initial=-1) + 1)
        year[scheme[scheme >= 0]] = self.pipe_year[scheme >= 0]
        order = np.lexsort((-group_sums(scheme, self.benefit), year))
        return np.r_[1 + np.argsort(order), 0][scheme]

    @cached_property
    def year(self) -> Ints:
        return self.pipe_year[[pipes[0] for pipes in self.pipes]]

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
        ids, length = self.network.pipe_ids, self.network.links.length[: len(self.benefit)]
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
