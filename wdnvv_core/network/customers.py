"""Customers, and where on the network they take their water."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import ImportReport, OwnColumns
from wdnvv_core.base.notes import Note, counted
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.placed import PlacedRecord

AT_A_NODE = -1
"""In place of a pipe, for a customer who is at a node."""
CRITICAL_WEIGHT = 10.0


@dataclass(frozen=True, eq=False)
class CustomerGroups:
    """Customers grouped by node or half pipe. All in a group have the same pressure."""

    node: Ints
    pipe: Ints
    other_end: Ints
    """The node that feeds the group when `node` is shut in. It is `node` itself if there is none."""
    count: Floats
    critical: Floats
    """How many of `count` are critical."""
    weight: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Customers(PlacedRecord):
    """The customers, by row of the user's file. Its `repr` shows none of their personal data."""

    source: str
    """The name of a file, or empty for a number that is shared out by demand."""
    ids: Sequence[str]
    count: Floats
    """How many customers the row stands for. Only an estimate has fractions."""
    critical: Bools
    node: Ints
    """The node that it is at, or the end of its pipe that normally feeds it."""
    pipe: Ints
    xy: Floats
    """In the model's coordinates; NaN for a row that gives no point."""
    own: OwnColumns = field(default_factory=OwnColumns)
    """The file's other columns, such as the address."""
    import_report: ImportReport | None = None
    critical_weight: float = CRITICAL_WEIGHT
    unclear: Bools | None = None
    """The rows with a cell on being critical that was not understood."""

    def __repr__(self) -> str:
        return f"<Customers: {self.description}>"

    @property
    def estimated(self) -> bool:
        return not self.source

    @property
    def possibly_critical(self) -> Bools:
        """The rows that may be critical, and are not known to be. They have an ordinary customer's weight."""
        return np.zeros_like(self.critical) if self.unclear is None else self.unclear & ~self.critical

    @property
    def total(self) -> int:
        return round(float(self.count.sum()))

    @property
    def weight(self) -> Floats:
        """What each row counts for in the harm."""
        return self.count * np.where(self.critical, self.critical_weight, 1.0)

    @property
    def description(self) -> str:
        number = counted(self.total, "customer")
        if self.estimated:
            return f"{number}, shared out by mean demand (an estimate)"
        if added := self.total - self.as_placed.total:
            return f"the {counted(self.as_placed.total, 'customer')} of {self.source} and {added:,} new"
        return f"the {number} of {self.source}"

    @property
    def notes(self) -> tuple[Note, ...]:
        if self.estimated:
            return (
                Note("info", "The customers are shared out by mean demand, so every count is an estimate."),
            )
        return self.import_report.notes if self.import_report else ()

    def label(self, row: int) -> str:
        """What a person would know a row by: its name and address if the file has them, or else its ID."""
        return (
            ", ".join(filter(None, (self.own.columns[head][row] for head in self.own.shown))) or self.ids[row]
        )

    def anonymous(self) -> "Customers":
        """A copy with only what it takes to count them, for sending to other processes and machines."""
        return replace(
            self, ids=(), xy=np.zeros((0, 2)), own=OwnColumns(), import_report=None, carried_from=None
        )

    @cached_property
    def tap(self) -> Ints:
        """The index of each row's group."""
        return np.unique(self.pipe * (self.node.max(initial=0) + 1) + self.node, return_inverse=True)[1]

    def customer_groups(self, network: Network) -> CustomerGroups:
        first = np.zeros(self.tap.max(initial=-1) + 1, dtype=np.int64)
        first[self.tap] = np.arange(len(self.tap))  # any of a group's rows will do
        node, pipe, links = self.node[first], self.pipe[first], network.links
        other = np.where(links.start[pipe] == node, links.end[pipe], links.start[pipe])
        # Where along its pipe a shut valve or a check valve lies is unknown, so no water is counted past one.
        against_check = (links.kind[pipe] == LinkKind.CHECK_VALVE_PIPE) & (links.start[pipe] == node)
        one_feed = (pipe == AT_A_NODE) | network.always_closed[pipe] | against_check
        counts = (self.count, self.count * self.critical, self.weight)
        sums = (np.bincount(self.tap, each, len(first)).astype(float) for each in counts)
        return CustomerGroups(node, pipe, np.where(one_feed, node, other), *sums)


def feeding_end(network: Network, pipe: Ints, nearer: Ints | None = None) -> Ints:
    """The end whose pressure a pipe's customers have: the `nearer`, or else the higher.

    A reservoir or a tank has no service pressure, so it gives way to a junction at the other end.
    """
    start, end, nodes = network.links.start[pipe], network.links.end[pipe], network.nodes
    if nearer is None:
        nearer = np.where(nodes.elevation[end] > nodes.elevation[start], end, start)
    other = np.where(nearer == start, end, start)
    return np.where(nodes.fixed_head[nearer] & ~nodes.fixed_head[other], other, nearer)


def estimated_customers(network: Network, total: int, mean_demand: Floats) -> Customers:
    """So many customers at the junctions, in proportion to their mean demand. A row is named by its node."""
    node = np.flatnonzero(mean_demand > 0)
    if not len(node):
        raise SettingsError(f"{network.name} has no demand by which to share out customers. Give a file.")
    return Customers(
        source="",
        ids=[network.nodes.ids[each] for each in node.tolist()],
        count=total * mean_demand[node] / mean_demand[node].sum(),
        critical=np.zeros(len(node), dtype=bool),
        node=node,
        pipe=np.full(len(node), AT_A_NODE),
        xy=np.full((len(node), 2), np.nan),
    )
