"""What each node and link goes through in one run."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints

SERVED, LOW_PRESSURE, NO_WATER = range(3)
"""The states of a node, from the best to the worst."""


@dataclass(frozen=True, eq=False)
class SupplyLog:
    """The pressures, flows and states of supply in an instant, or in a run up to its end."""

    exposure: Floats
    """By node, in hours; 0 or 1 for an instant."""
    lowest: Floats
    highest: Floats
    """Pressures by node; NaN if it never has one."""
    peak_flow: Floats
    """By link, either way."""
    changes: dict[int, tuple[Ints, Ints]]
    """By the seconds from the start: the nodes whose state changes then, and their new states."""


def periods(closed: SupplyLog, normal: SupplyLog, duration: int) -> Iterator[tuple[int, int, Ints, Ints]]:
    """The start and end of each period in which no state changes, with each node's state in the two runs.

    The arrays are used again for the next period.
    """
    states = np.full((2, len(closed.lowest)), SERVED)
    for start, end in pairwise([*sorted({0, *closed.changes, *normal.changes}), duration]):
        for log, state in zip((closed, normal), states, strict=True):
            if start in log.changes:
                nodes, new_state = log.changes[start]
                state[nodes] = new_state
        yield start, end, states[0], states[1]
