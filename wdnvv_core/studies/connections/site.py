"""What the model shows to be in the way of a connection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.notes import listed
from wdnvv_core.gis.snapping import PipeMap
from wdnvv_core.network import Network
from wdnvv_core.network.coincident import coincident_junctions
from wdnvv_core.studies.connections.connection import Connection

ROUTE_ASSUMPTION = (
    "A connection is a straight line. The model knows no streets, rivers or land, so check each route, and "
    "strike out those that cannot be built."
)


@dataclass(frozen=True)
class SiteFlags:
    crossed: tuple[str, ...]
    """The pipes that its straight line crosses."""
    unjoined: bool
    """Whether it ends at a junction that has another at the same spot, and no link to it."""

    @property
    def text(self) -> str:
        remarks = [f"crosses {listed(self.crossed, 3)}"] * bool(self.crossed)
        return "; ".join(remarks + ["ends at a likely model error"] * self.unjoined)


def site_flags(network: Network, connections: Sequence[Connection]) -> list[SiteFlags]:
    if not connections:
        return []
    ends = np.array([(each.start, each.end) for each in connections])
    crossed, unjoined = PipeMap(network).crossed(network.nodes.xy[ends]), coincident_junctions(network)
    return [
        SiteFlags(tuple(network.pipe_ids[pipe] for pipe in pipes), bool(np.isin(nodes, unjoined).any()))
        for nodes, pipes in zip(ends, crossed, strict=True)
    ]
