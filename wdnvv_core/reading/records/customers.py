"""Customers from a utility's own file: each at a point, on a pipe or at a node."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.import_report import CRITICAL, USED
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.base.packed_strings import PackedStrings
from wdnvv_core.network import Network
from wdnvv_core.network.carrying import carry_customers
from wdnvv_core.network.customers import AT_A_NODE, Customers, feeding_end
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.reading.records import profiles
from wdnvv_core.reading.records import vocabularies as common
from wdnvv_core.reading.records.break_fields import AS_A_LOG, break_date_head
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.kinds import Field, RecordKind, Vocabulary
from wdnvv_core.reading.records.placing import Locator
from wdnvv_core.reading.records.profiles import ID_WORD, TIME_WORD, VETO, ColumnProfile
from wdnvv_core.reading.records.reader import load_file, read_records
from wdnvv_core.reading.records.report import build_report, own_columns
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.sources import RecordSource
from wdnvv_core.reading.records.vocabularies import IN_SERVICE, LIFECYCLE, NO, YES

MOST_IN_A_ROW = 10_000_000
_CRITICAL_USES = (
    "hospital, clinic, dialysis, haemodialysis, hemodialysis, life support, care home, "
    "nursing home, hospice, health centre, health center, medical, surgery, school, prison, fire station, "
    "critical, vulnerable, krankenhaus, klinik, pflegeheim, dialyse, hôpital, clinique, ehpad"
)
_CRITICAL_HEADS = (
    r"^(?!no[nt]).*(critic|sensitiv|vulnerab|priorit|\bpsr\b|medical|lifesupp|specialneed|kritisch|critique)"
    r"|^psr|^(is|on|home)?(dialysis|hospital|school)(flag|patient)?$"
)
_ORDINARY = "normal, standard, regular, ordinary, low, not critical, non critical, domestic, residential"
_DWELLINGS = "customers|properties|connections|households|dwellings|flats|apartments|units|homes|premises"
_ID_HINTS = (f"(cust(omer)?|acc(oun)?t?|asset|kunden|prem(ises?)?|prop){ID_WORD}", 0.5), ("^featureid$", 0.1)
_COUNT_HINTS = ((f"^(?=.*({common.COUNT_WORD})).*({_DWELLINGS}|cust|prop|dwell|conn|unit)", 0.8),)
_COUNT_EVIDENCE = _COUNT_HINTS, profiles.holds_counts, profiles.resembles_counts


def _holds_account_numbers(column: ColumnProfile) -> float:
    """The fit as customers' IDs. Names have none, since an ID is printed where a name is not."""
    is_names = column.share(lambda cell: " " in cell and not any(map(str.isdigit, cell))) > 0.5
    return VETO if is_names or not column.sample else max(profiles.holds_own_ids(column), 0.5)


CUSTOMERS = RecordKind(
    "customers",
    noun="customer file",
    row="customer",
    fields=(
        Field("id", "Customer ID", _ID_HINTS, _holds_account_numbers),
        Field("pipe", "Pipe", names="pipe"),
        Field("node", "Node", names="node"),
        Field("count", "Number of customers", *_COUNT_EVIDENCE, warns_of_rivals=True),
        *common.PLACE,
    ),
    heads={
        "id": "customer id, id, customer|property no|number|ref, uprn, "
        "property|premise|premises|service|connection|meter|facility id, account",
        "pipe": f"{common.PIPE_HEADS}, main",
        "node": common.NODE_HEADS,
        "count": f"count, customer count, number|no of {_DWELLINGS}, {_DWELLINGS}",
        **common.PLACE_HEADS,
    },
    needs=(("node",), ("pipe",), ("place",)),
    meanings=(CRITICAL,),
    vocabularies=(
        Vocabulary(_CRITICAL_HEADS, {CRITICAL: f"{YES}, {_CRITICAL_USES}, sensitive, priority, high"}),
        Vocabulary(_CRITICAL_HEADS, {USED: f"{NO}, {_ORDINARY}"}, is_strict=True),
        Vocabulary("", {CRITICAL: f"{_CRITICAL_USES}, kidney, renal, oxygen"}, is_free_text=True),
        # An address has a state too, so there only the values can show a status.
        replace(LIFECYCLE, heads=f"^(?!(state|estado)$).*({LIFECYCLE.heads})"),
        *IN_SERVICE[1:],
    ),
    private=True,
    reach=150.0,
    layer_names="customer|propert|premise|address|meter|connection",
)


def load_customer_file(
    network: Network,
    source: RecordSource | Customers,
    choices: Choices | None = None,
    epsg: int | None = None,
) -> Customers:
    if isinstance(source, Customers):
        return carry_customers(source, network)
    read = partial(read_customers, network=network.unchanged, choices=choices, epsg=epsg)
    return carry_customers(
        load_file(CUSTOMERS, source, read, "The customers are a file or a whole number."), network
    )


def read_customers(
    data: bytes, name: str, network: Network, choices: Choices | None = None, epsg: int | None = None
) -> Customers:
    """The customers of a file. A row's pipe counts first, then its node, and then its point."""
    records = read_records(CUSTOMERS, data, name, network, choices, epsg)
    _question_a_log(records)
    pipe, node, xy = _locate(records)
    count = np.nan_to_num(records.numbers("count", node >= 0, MOST_IN_A_ROW, "1"), nan=1.0)
    records.leave_out(count == 0, "its count is zero", level="info")
    critical, unclear = records.marked(CRITICAL), records.marked(None, CRITICAL)
    _handle_repeated_ids(records, np.c_[pipe, node, count, critical, unclear])
    if not len(rows := np.flatnonzero(~records.is_left_out)):
        field = next((name for name in ("pipe", "node") if records.has(name)), "x")
        raise records.refusal(f"No customer of {quoted(name)} could be placed in {network.name}.", field)
    ids, numbers, own = records.texts("id"), (records.in_body + 1).tolist(), own_columns(records, rows)
    return Customers(
        source=name,
        ids=PackedStrings(ids[row] or str(numbers[row]) for row in rows.tolist()),
        count=count[rows],
        critical=critical[rows],
        unclear=unclear[rows],
        node=node[rows],
        pipe=pipe[rows],
        xy=xy[rows],
        own=replace(own, columns={head: PackedStrings(cells) for head, cells in own.columns.items()}),
        import_report=build_report(records, round(count[rows].sum()), own),
    )


def _question_a_log(records: RecordTable) -> None:
    """Warn of dated rows that are breaks by their heads, or that have nothing of a customer's."""
    is_bare = not (records.has("id") or records.has("count") or own_columns(records, []).shown)
    if head := break_date_head(records, "." if is_bare else "^(date|datum|fecha)$|^report"):
        text = f"{records.name} has dates under {head}, so it looks like a break log, and not like customers."
        records.remarks.append(Note("warning", f"{text} Each row was counted as a customer.", fix=AS_A_LOG))


def _handle_repeated_ids(records: RecordTable, traits: Floats) -> None:
    """Count an account once if its rows are its readings, and warn of other repeats.

    Readings have a date or a period, and agree in their `traits` and in the name and address.
    """
    ids, unused = records.texts("id"), records.unused_columns()
    times = Counter(ids)
    rows = [row for row, name in enumerate(ids) if name and times[name] > 1 and not records.is_left_out[row]]
    period = next((c for c in unused if c.head_matches(f"{TIME_WORD}|period|month") and c.sample), None)
    if period and not records.has("id") and "id" not in records.choices:
        for column in unused:
            is_repeated = column is not period and 1 < column.distinct_count <= len(column.cells) / 2
            if is_repeated and len(set(zip(column.cells, period.cells, strict=True))) == len(column.cells):
                text = f"{column.title} in {records.name} repeats, like an account with many readings."
                records.note("warning", f"{text} Each row was counted as a customer.", "id", column.letter)
                break
    if period and rows:
        own, first = own_columns(records, rows), dict[tuple[object, ...], int]()
        names = (own.columns[head] for head in own.shown)
        keys = zip((ids[row] for row in rows), map(tuple, traits[rows].tolist()), *names, strict=True)
        readings = [row for row, key in zip(rows, keys, strict=True) if first.setdefault(key, row) != row]
        text = "repeats an account at the same place, as a further reading does"
        records.leave_out(readings, "accounts that repeat, and count once", f"it {text}")
        times = Counter(ids[row] for row in first.values())
        rows = [row for row in first.values() if times[ids[row]] > 1]
    records.warn(rows, "repeats the account of another row, and both are counted")


def _locate(records: RecordTable) -> tuple[Ints, Ints, Floats]:
    """Each row's pipe, node and point. The node is -1 for a row that has no place, which is left out."""
    pipe, node, locator = records.find("pipe"), records.find("node"), None
    if records.has("place") and (
        known_positions(records.network).any() or not ((pipe >= 0) | (node >= 0)).any()
    ):
        locator = Locator(records)
        locator.check_key("pipe", pipe, pipe >= 0)
        pipe = records.find("pipe")
    is_named, has_name = (pipe >= 0) | (node >= 0), records.is_filled("pipe") | records.is_filled("node")
    start, end = records.network.links.start[pipe], records.network.links.end[pipe]
    nearer = np.where((node == start) | (node == end), node, feeding_end(records.network, pipe))
    xy = locator.xy if locator else np.full((len(pipe), 2), np.nan)
    if locator:
        snapped = locator.snap(~is_named)
        by_point = snapped.link >= 0
        nearer = np.where(
            by_point, snapped.node, _nearer_end(records.network, xy, start, end, nearer, node < 0)
        )
        pipe = np.where(by_point, snapped.link, pipe)
        records.warn(by_point & has_name, "names no pipe or node of the model, and was placed by its point")
        is_far = ~is_named & ~by_point & ~np.isnan(xy).any(axis=1)
        records.leave_out(is_far, f"no pipe is within {locator.reach:g} m")
    is_lost = (pipe < 0) & (node < 0)
    records.leave_out(is_lost & has_name, "the model has no such pipe or node")
    records.leave_out(is_lost, "it has no point, pipe or node")
    node = np.where(pipe >= 0, feeding_end(records.network, pipe, nearer), node)
    return np.where(pipe >= 0, pipe, AT_A_NODE), node, xy


def _nearer_end(network: Network, xy: Floats, start: Ints, end: Ints, otherwise: Ints, free: Bools) -> Ints:
    """The end nearer to its point, for each of the `free` rows that name their pipe and have one."""
    to_start, to_end = (np.hypot(*(xy - network.nodes.xy[node]).T) for node in (start, end))
    return np.where(free & (to_start < to_end), start, np.where(free & (to_end < to_start), end, otherwise))
