"""Fire hydrants, placed on a network's pipes."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.import_report import ImportReport, OwnColumns
from wdnvv_core.network import Network

NO_PIPE = -1
"""The pipe of a hydrant that stands at a junction."""


@dataclass(frozen=True, eq=False)
class Hydrants:
    """Hydrants as arrays. They hold for a changed network too, whose nodes and pipes keep their indices."""

    source: str
    """The name of their file."""
    ids: tuple[str, ...]
    pipe: Ints
    node: Ints
    """The junction that it stands at, or the nearer one of its pipe."""
    share: Floats
    """How far along its pipe it stands from the start node, as a share of the pipe's length."""
    xy: Floats
    """In the model's coordinates; NaN if unknown."""
    required: Floats
    """The flow that it must give, in m³/s; NaN if its row has none."""
    working: Bools
    private: Bools
    own: OwnColumns
    import_report: ImportReport

    def far_node(self, network: Network) -> Ints:
        """The other end of each hydrant's pipe, or the junction that it stands at."""
        ends = network.links.start[self.pipe] + network.links.end[self.pipe]
        return np.where(self.pipe == NO_PIPE, self.node, ends - self.node)

    def required_flows(self, otherwise: float | None) -> Floats:
        """Each hydrant's own required flow, or else the one for all; NaN without either."""
        return np.where(np.isnan(self.required), np.nan if otherwise is None else otherwise, self.required)

    def location(self, hydrant: int) -> str:
        """What the user's own columns say of it, such as its street."""
        return ", ".join(filter(None, (self.own.columns[head][hydrant] for head in self.own.shown)))
