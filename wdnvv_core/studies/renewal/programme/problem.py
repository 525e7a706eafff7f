"""What a programme must decide, and the rules that it must keep.

An answer is each pipe's year, from 1, or 0 for a pipe that is left. A scheme is the pipes of one year that
adjoin, and a run is the pipes of any years that adjoin.
"""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import components


def pipe_ends(network: Network) -> Ints:
    """A row for each pipe with its two joints. The two sides of an isolation valve of the model are one."""
    links, valves = network.links, network.links.kind == LinkKind.TCV
    joint = components(len(network.nodes.ids), links.start[valves], links.end[valves])
    return joint[np.c_[links.start, links.end][: network.pipe_count]]


def adjoining(ends: Ints, year: Ints | Bools) -> Ints:
    """For each pipe that has a year, a number from 0 that the adjoining pipes of that year share; else −1."""
    pipes, labels = np.flatnonzero(year), np.full(len(ends), -1)
    if len(pipes):
        keys = ends[pipes] + (ends.max() + 1) * year[pipes, None]
        joints = np.unique(keys.ravel(), return_inverse=True)[1].reshape(-1, 2)
        labels[pipes] = components(int(joints.max()) + 1, joints[:, 0], joints[:, 1])[joints[:, 0]]
    return labels


def group_sums(labels: Ints, values: Floats) -> Floats:
    """The sum of `values` for each label from 0."""
    return np.bincount(labels + 1, values)[1:].astype(float)


@dataclass(frozen=True, eq=False)
class ProgrammeProblem:
    """The pipes with their benefits and costs, and the money of each year."""

    ends: Ints
    benefit: Floats
    cost: Floats
    setup_cost: float
    yearly_budget: float
    """A run that costs no more than this, with one set-up, is built in one year."""
    available: Floats
    """By year: what other works leave of the budget."""
    forced_in: Bools
    forced_out: Bools

    @property
    def years(self) -> int:
        return len(self.available)

    def value(self, year: Ints) -> float:
        """The sum of the benefits, each for the year of its work and every later one."""
        return float(self.benefit @ np.where(year > 0, self.years + 1 - year, 0))

    def spent(self, pipes: Bools) -> float:
        """The cost of these pipes in one year, with their set-ups."""
        return float(self.cost[pipes].sum() + self.setup_cost * (adjoining(self.ends, pipes).max() + 1))

    def wrongly_split(self, year: Ints) -> Bools:
        """The pipes of runs that straddle years although one would do, or that skip a year."""
        run, pipes = adjoining(self.ends, year > 0), np.flatnonzero(year)
        is_used = np.zeros((run.max() + 1, self.years), dtype=bool)
        is_used[run[pipes], year[pipes] - 1] = True
        spells = is_used[:, 0] + (is_used[:, 1:] & ~is_used[:, :-1]).sum(axis=1)
        fits = group_sums(run, self.cost) + self.setup_cost <= self.yearly_budget
        return np.r_[(spells > 1) | (fits & (is_used.sum(axis=1) > 1)), False][run]

    def touching(self, pipes: Bools) -> Bools:
        """These pipes, and all that adjoin them."""
        is_joint = np.zeros(self.ends.max() + 1, dtype=bool)
        is_joint[self.ends[pipes]] = True
        return is_joint[self.ends[:, 0]] | is_joint[self.ends[:, 1]]
