"""One new connection, and the usual sizes of pipe."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.changes import NewPipe, Quantity
from wdnvv_core.network import Network

_USUAL_SIZES = {
    "metric": [Quantity(mm, "mm") for mm in (100, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1200)],
    "us": [Quantity(inches, "in") for inches in (4, 6, 8, 10, 12, 16, 20, 24, 30, 36, 48)],
}
_SAME_SIZE_SHARE = 0.95
"""A pipe's bore may be a little over its nominal size."""


@dataclass(frozen=True, eq=False)
class Connection:
    """A straight new pipe between two junctions, with a valve at each end."""

    network: Network = field(repr=False)
    id: str
    start: int
    end: int
    length: float
    size: Quantity
    segments: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64), repr=False)
    """Those whose shutdowns it changes."""
    saved: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    """The harm that it takes from a break in each, after the connections before it."""

    @property
    def diameter(self) -> float:
        return self.size.si

    @property
    def node_ids(self) -> tuple[str, str]:
        return self.network.nodes.ids[self.start], self.network.nodes.ids[self.end]

    @property
    def pair(self) -> str:
        """Its name in a list of connections that are struck out."""
        return "/".join(self.node_ids)

    @property
    def change(self) -> str:
        return str(NewPipe(self.id, *self.node_ids, self.size))


def usual_sizes(network: Network) -> list[Quantity]:
    """Nominal diameters in the file's unit, the smallest first."""
    return _USUAL_SIZES[network.unit_system]


def size_at_least(network: Network, diameter: float) -> Quantity:
    """The smallest usual size that matches this diameter in metres, or else the largest."""
    sizes = usual_sizes(network)
    return next((size for size in sizes if size.si >= _SAME_SIZE_SHARE * diameter), sizes[-1])


def size_above(network: Network, diameter: float) -> Quantity | None:
    """The next usual size up, if there is one."""
    return next((size for size in usual_sizes(network) if _SAME_SIZE_SHARE * size.si > diameter), None)


def free_ids(network: Network) -> Iterator[str]:
    """N1, N2 and so on, without those that the model's links have."""
    taken = set(map(str.casefold, network.links.ids))
    return (f"N{number}" for number in count(1) if f"n{number}" not in taken)
