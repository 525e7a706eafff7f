"""The smallest graph with the same response: dead ends dropped, elements in series merged.

A regulating valve makes two graphs of one network. In the *head graph* the node that it holds is
grounded. In the *flow graph* its two nodes share one continuity equation. A pipe has no influence
exactly when it is a bridge of the first, and its flow cannot change when it is a bridge of the second.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.engine.model import GROUND, LinearModel
from wdnvv_core.network.graph import adjacency, circulation, components, first_of_each


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Branches between `size` unknown heads; the index `size` itself is the ground."""

    size: int
    head_ends: Ints
    """(branches, 2): the heads that drive each branch."""
    flow_ends: Ints
    """(branches, 2): the continuity equations that its flow enters."""
    branch: Ints
    """Each element's branch, or −1 where it takes no part."""
    sign: Floats
    """+1 or −1 as an element points with or against its branch; 0 where it takes no part."""
    insignificant: Bools
    """For each pipe."""
    fixed_flow: Bools
    """For each pipe: no head can change its own flow. Beside a regulating valve it may still move others."""

    @property
    def branch_count(self) -> int:
        return len(self.head_ends)

    @property
    def pipe_branch(self) -> Ints:
        return self.branch[: len(self.insignificant)]

    @property
    def pipes_per_branch(self) -> Floats:
        return self.total(np.ones(len(self.insignificant)))

    def total(self, values: Floats) -> Floats:
        """Sum values of the elements (or of the pipes alone) over each branch."""
        return np.bincount(self.branch[: len(values)] + 1, values, self.branch_count + 1)[1:].astype(float)

    def spread(self, flows: Floats) -> Floats:
        """Branch flows (on the last axis) as element flows."""
        return flows[..., self.branch] * self.sign


def skeletonise(model: LinearModel) -> Skeleton:
    """The skeleton of the model. A random circulation is zero in bridges and equal along a series."""
    count, elements = model.node_count, np.flatnonzero(model.conducts)
    ends = np.c_[model.start[elements], model.end[elements]]
    head_of, flow_of = _unknowns(model, np.arange(count))
    by_head = circulation(count, *head_of[ends].T)
    by_flow = circulation(count, *flow_of[ends].T) if len(model.held) else by_head
    insignificant, fixed_flow = np.zeros((2, len(model.start)), dtype=bool)
    insignificant[elements[by_head == 0]] = True
    fixed_flow[elements[by_flow == 0]] = True

    in_loop = (by_head != 0) | (by_flow != 0)
    elements, ends, by_head, by_flow = elements[in_loop], ends[in_loop], by_head[in_loop], by_flow[in_loop]
    direction = np.sign(np.where(by_flow != 0, by_flow, by_head))
    flow_rank, head_rank = (np.unique(by * direction, return_inverse=True)[1] for by in (by_flow, by_head))
    series = np.unique(flow_rank * len(elements) + head_rank, return_inverse=True)[1]
    representative = first_of_each(series)

    # One element of each series stands for all; the others become short circuits.
    shorted = np.ones(len(elements), dtype=bool)
    shorted[representative] = False
    head_of, flow_of = _unknowns(model, components(count, *ends[shorted].T))
    head_ends, flow_ends = head_of[ends[representative]], flow_of[ends[representative]]

    unknown = np.zeros(count, dtype=bool)
    unknown[head_ends] = unknown[flow_ends] = True
    unknown[GROUND] = unknown[_floating_nodes(count, head_ends, flow_ends)] = False
    unknowns = np.flatnonzero(unknown)
    index = np.full(count, len(unknowns))
    index[unknowns] = np.arange(len(unknowns))
    branch, sign = np.full(len(model.start), -1), np.zeros(len(model.start))
    branch[elements], sign[elements] = series, direction * direction[representative][series]
    return Skeleton(
        size=len(unknowns),
        head_ends=index[head_ends],
        flow_ends=index[flow_ends],
        branch=branch,
        sign=sign,
        insignificant=insignificant[: model.pipe_count],
        fixed_flow=fixed_flow[: model.pipe_count],
    )


def _unknowns(model: LinearModel, label: Ints) -> tuple[Ints, Ints]:
    """Each node's head unknown and continuity equation, once nodes with one label are merged."""
    if not len(model.held):
        return label, label
    count, held = model.node_count, label[model.held]
    head = np.arange(count)
    head[held] = GROUND
    joined = components(count, held, label[model.opposite])
    equation = np.zeros(count, dtype=np.int64)
    np.maximum.at(equation, joined, head)  # valve-joined nodes have one free head at most
    equation[joined[GROUND]] = GROUND
    return head[label], equation[joined][label]


def _floating_nodes(count: int, head_ends: Ints, flow_ends: Ints) -> Ints:
    """One node of each part whose head level nothing fixes. Grounding it changes no flow."""
    source, target = head_ends.ravel(), flow_ends[:, ::-1].ravel()
    source, target = source[source != GROUND], target[source != GROUND]
    part = csgraph.connected_components(adjacency(count, source, target), connection="strong")[1]
    return np.delete(first_of_each(part), part[source[part[source] != part[target]]])
