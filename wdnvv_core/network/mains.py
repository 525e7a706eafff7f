"""Mains: runs of pipes end to end, from one place where loops meet, or a source, to the next."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network import Network
from wdnvv_core.network.graph import circulation, components, first_of_each
from wdnvv_core.network.main_names import shared_names


@dataclass(frozen=True, eq=False)
class Mains:
    """A network's mains, numbered in the file's order of their first pipes."""

    of_link: Ints
    """The main that each pipe, pump or valve lies in, or −1."""
    pipes: Ints
    offsets: Ints
    """The pipes of main k are `pipes[offsets[k]:offsets[k + 1]]`, in the file's order."""
    ids: tuple[str, ...]
    """The ID of each one's first pipe."""
    names: tuple[str, ...]
    """What its pipes are called in the model, or ''."""
    length: Floats
    pipe_count: int

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def of_pipe(self) -> Ints:
        return self.of_link[: self.pipe_count]

    @cached_property
    def first(self) -> Ints:
        return self.pipes[self.offsets[:-1]]

    @cached_property
    def first_of_pipe(self) -> Ints:
        """For each pipe, the first pipe of its main; itself, if it is in none."""
        first = np.arange(self.pipe_count)
        first[self.pipes] = self.first[self.of_pipe[self.pipes]]
        return first

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Each main's label: 'Works main'; 'Ring main (P57)' if several have that name; or ''."""
        uses = Counter(self.names)
        return tuple(
            f"{name} ({id})" if name and uses[name] > 1 else name
            for name, id in zip(self.names, self.ids, strict=True)
        )

    def pipes_of(self, main: int) -> Ints:
        return self.pipes[self.offsets[main] : self.offsets[main + 1]]

    def highest(self, values: Floats) -> Floats:
        """For each main, the highest of its pipes' values. The last axis of `values` is the pipes'."""
        if not len(self):
            return values[..., :0]
        return np.maximum.reduceat(values[..., self.pipes], self.offsets[:-1], axis=-1)

    def leading_pipes(self, values: Floats, among: Bools) -> Ints:
        """Of each main that has pipes `among` those given, the one with the highest value."""
        pipes = self.pipes[among[self.pipes]]
        pipes = pipes[np.argsort(-values[pipes], kind="stable")]
        return pipes[first_of_each(self.of_pipe[pipes])]


def find_mains(network: Network) -> Mains:
    """The network's mains. They are the same at every hour: a link counts unless it is always closed."""
    links, pipe_count = network.links, network.pipe_count
    # All sources become one node, so that a path between two of them is a loop.
    source = len(network.nodes.ids)
    node = np.where(network.nodes.fixed_head, source, np.arange(source))
    looped = np.flatnonzero(~network.always_closed)
    looped = looped[circulation(source + 1, node[links.start[looped]], node[links.end[looped]]) != 0]

    # Where just two looped links meet, they belong to one main.
    ends, end_links = node[np.r_[links.start[looped], links.end[looped]]], np.r_[looped, looped]
    in_series = (np.bincount(ends, minlength=source + 1)[ends] == 2) & (ends != source)
    pairs = end_links[in_series][np.argsort(ends[in_series], kind="stable")]
    run = components(len(links.ids), pairs[::2], pairs[1::2])

    pipes = looped[looped < pipe_count]
    first = np.sort(pipes[first_of_each(run[pipes])])
    number = np.full(len(links.ids), -1)
    number[run[first]] = np.arange(len(first))
    of_link = number[run]
    pipes = pipes[np.argsort(of_link[pipes], kind="stable")]
    offsets = np.searchsorted(of_link[pipes], np.arange(len(first) + 1))
    return Mains(
        of_link=of_link,
        pipes=pipes,
        offsets=offsets,
        ids=tuple(links.ids[pipe] for pipe in first.tolist()),
        names=shared_names((links.descriptions, links.tags), links.length, pipes, of_link[pipes]),
        length=np.bincount(of_link[pipes], links.length[pipes], len(first)).astype(float),
        pipe_count=pipe_count,
    )
