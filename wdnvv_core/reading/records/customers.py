"""Customers from a utility's own file: each at a point, on a pipe or at a node."""

from collections import Counter
from dataclasses import replace

import numpy as np

from wdnvv_core.base.account import USED
from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.texts import Texts
from wdnvv_core.network import Network
from wdnvv_core.network.customers import AT_A_NODE, Customers, feeding_end
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.kinds import PLACE, Field, Kind, Vocabulary
from wdnvv_core.reading.records.placing import place_points
from wdnvv_core.reading.records.reader import load_file, read_records
from wdnvv_core.reading.records.rows import Records
from wdnvv_core.reading.records.sources import RecordSource
from wdnvv_core.reading.records.vocabularies import IN_SERVICE, NO, YES

MOST_IN_A_ROW = 10_000_000
_CRITICAL = Vocabulary(
    "critical|sensitive|vulnerable|^(is)?priority(customer|services?|flag)?$|^psr(flag)?$|^kritisch|^critique",
    {
        "critical": f"{YES}, critical, sensitive, vulnerable, priority, high, hospital, clinic, dialysis, "
        "care home, nursing home, hospice, school, prison, fire station",
        USED: f"{NO}, none, normal, standard, regular, ordinary, low, not critical, non critical, domestic, "
        "residential",
    },
)
CUSTOMERS = Kind(
    "customers",
    noun="customer file",
    row="customer",
    fields=(
        Field(
            "id",
            "Customer ID",
            "customer id, id, customer no, customer number, customer ref, cust id, property id, "
            "property ref, uprn, premise id, premises id, service id, connection id, meter id, facility id",
            identifies=True,
        ),
        Field(
            "pipe", "Pipe", "pipe id, pipe, pipe name, link id, link, link name, main id, main", names="pipe"
        ),
        Field("node", "Node", "node id, node, node name, junction id, junction, junction name", names="node"),
        Field(
            "count",
            "Number of customers",
            "count, customers, customer count, number of customers, no of customers, properties, "
            "property count, number of properties, no of properties, connections, households, dwellings",
            warns_of_rivals=True,
        ),
        *PLACE,
    ),
    needs=(("node",), ("pipe",), ("place",)),
    meanings=("critical",),
    vocabularies=(*IN_SERVICE, _CRITICAL),
    private=True,
    reach=150.0,
    layer_names="customer|propert|premise|address|meter|connection",
)


def load_customer_file(
    network: Network, source: RecordSource, choices: Choices | None = None, epsg: int | None = None
) -> Customers:
    return load_file(
        CUSTOMERS,
        source,
        lambda data, name: read_customers(data, name, network, choices, epsg),
        "The customers are a file or a whole number.",
    )


def read_customers(
    data: bytes, name: str, network: Network, choices: Choices | None = None, epsg: int | None = None
) -> Customers:
    """A row's pipe counts first, then its node, and then its point, which goes to the nearest pipe."""
    records = read_records(CUSTOMERS, data, name, network, choices, epsg=epsg)
    count, (pipe, node, xy) = _counts(records), _places(records, network, epsg)
    records.leave_out((node >= 0) & (count == 0), "its count is zero", level="info")
    rows = np.flatnonzero((node >= 0) & (count > 0))
    if not len(rows):
        raise NetworkFileError(f"No customer of {quoted(name)} could be placed in {network.name}.")
    given = records.texts("id")
    times = Counter(filter(None, given))
    repeated = [row for row in rows.tolist() if times[given[row]] > 1]
    records.warn(repeated, "has the same ID as another row, and both are counted")
    numbers, own = records.row_numbers.tolist(), records.own(rows)
    return Customers(
        source=name,
        ids=Texts(given[row] or str(numbers[row]) for row in rows.tolist()),
        count=count[rows],
        critical=records.marked("critical")[rows],
        unclear=records.marked(None)[rows],
        node=node[rows],
        pipe=pipe[rows],
        xy=xy[rows],
        own=replace(own, columns={head: Texts(cells) for head, cells in own.columns.items()}),
        account=records.account(used=round(count[rows].sum())),
    )


def _counts(records: Records) -> Floats:
    """A blank is one customer."""
    count = np.nan_to_num(records.numbers("count"), nan=1.0, posinf=-1, neginf=-1)
    if len(wrong := np.flatnonzero((count < 0) | (count > MOST_IN_A_ROW))):
        raise records.error(int(wrong[0]), "count", f"A count must be from 0 to {MOST_IN_A_ROW:,}.")
    return count


def _places(records: Records, network: Network, epsg: int | None) -> tuple[Ints, Ints, Floats]:
    """Each row's pipe, node and point. The node is -1 for a row that has no place, which is left out."""
    pipe, node = records.find("pipe"), records.find("node")
    named = (pipe >= 0) | (node >= 0)
    has_name = np.array([bool(a or b) for a, b in zip(*map(records.texts, ("pipe", "node")), strict=True)])
    start, end = network.links.start[pipe], network.links.end[pipe]
    nearer = np.where((node == start) | (node == end), node, feeding_end(network, pipe))
    xy, on_pipe = np.full((len(pipe), 2), np.nan), pipe >= 0
    if records.has("place") and (known_positions(network).any() or not named.any()):
        placed = place_points(records, network, epsg, only=~named if named.any() else None)
        xy, by_point = placed.xy, ~named & (placed.link >= 0)
        nearer = np.where(by_point, placed.node, _nearer_end(network, xy, start, end, nearer, node < 0))
        pipe, on_pipe = np.where(by_point, placed.link, pipe), on_pipe | by_point
        records.warn(by_point & has_name, "names no pipe or node of the model, and was placed by its point")
        has_point = ~np.isnan(xy).any(axis=1)
        records.leave_out(~named & ~by_point & has_point, f"no pipe is within {placed.reach:g} m")
        lost = ~named & ~has_point
    else:
        lost = ~named
    records.leave_out(lost & has_name, "the model has no such pipe or node")
    records.leave_out(lost & ~has_name, "it has no point, pipe or node")
    return np.where(on_pipe, pipe, AT_A_NODE), np.where(on_pipe, feeding_end(network, pipe, nearer), node), xy


def _nearer_end(network: Network, xy: Floats, start: Ints, end: Ints, otherwise: Ints, free: Bools) -> Ints:
    """For rows that name their pipe and have a point too."""
    to_start, to_end = (np.hypot(*(xy - network.nodes.xy[node]).T) for node in (start, end))
    return np.where(free & (to_start < to_end), start, np.where(free & (to_end < to_start), end, otherwise))
