"""Isolation valves from a utility's own file: a list of links and nodes, or GIS points."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import Wording
from wdnvv_core.base.notes import Amount, Note, quoted
from wdnvv_core.network import Network
from wdnvv_core.network.carrying import carry_valves
from wdnvv_core.network.valves import (
    CHOICES,
    WHOLE_LINK,
    ValveDoubt,
    Valves,
    ValveSurvey,
    assumed_valves,
    place_name,
)
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.reader import load_file, read_records
from wdnvv_core.reading.records.report import build_report, own_columns
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.sizes import in_metres
from wdnvv_core.reading.records.sources import RecordSource
from wdnvv_core.reading.records.valves.fields import CLOSED, FAILED, ID_HEADS, VALVES
from wdnvv_core.reading.records.valves.places import ValvePlaces, place_valves
from wdnvv_core.reading.tables.cells import is_blank
from wdnvv_core.reading.tables.heads import bare_head, head_key
from wdnvv_core.reading.tables.json_layers import FEATURE_ID

ValveChoice = RecordSource | Valves
"""One of the `CHOICES`, the path of a file, or valves that have been read."""

_FAR_FROM_PIPE_M = 3.0
_FAR_FROM_END_M = 10.0
_FAR_FROM_END_SHARE = 0.1
_NARROW_SHARE = 0.5
_SAME_SPOT_M = 3.0


def load_valves(
    network: Network,
    choice: ValveChoice,
    epsg: int | None = None,
    columns: Choices | None = None,
    reach: float | None = None,
) -> Valves:
    """The valves of a choice. `epsg` is the model's system, `reach` the metres allowed from a pipe."""
    if isinstance(choice, Valves):
        return carry_valves(choice, network)
    if network.changes:
        return carry_valves(load_valves(network.unchanged, choice, epsg, columns, reach), network)
    if isinstance(choice, str) and choice.lower() in CHOICES:
        if columns or reach is not None:
            raise SettingsError("The valves' columns or reach are chosen, but there is no valve file.")
        return assumed_valves(network, choice.lower())
    if reach is not None and isinstance(columns, Mapping | None):
        columns = {**(columns or {}), "reach": str(reach)}
    read = partial(read_valves, network=network, choices=columns, epsg=epsg)
    return load_file(VALVES, choice, read, f"The valves are {', '.join(CHOICES)} or a file.")


def read_valves(
    data: bytes, name: str, network: Network, choices: Choices | None = None, epsg: int | None = None
) -> Valves:
    """The valves in a file that isolate mains."""
    records = read_records(VALVES, data, name, network, choices, epsg)
    places, links = place_valves(records), network.links
    if not (is_placed := places.link >= 0).any():
        first = min((f for _, f in records.findings if f.details and f.level), key=lambda f: f.lines[0])
        text = f"{records.header.sheet.line_noun} {first.lines[0]}: No row of {quoted(name)} matches"
        why = Note("info", first.details[0]).text
        raise records.refusal(f"{text} {network.name}. In this one, {why}.", "link")
    ids, rows, valve = _identified(records, places)
    failed, closed = (np.isin(range(len(ids)), valve[records.marked(each)]) for each in (FAILED, CLOSED))
    records.warn(
        records.marked(CLOSED) & is_placed & ~network.always_closed[places.link],
        "is normally closed, but the model has its pipe open",
        lambda row: f"is normally closed, but the model has {quoted(links.ids[places.link[row]])} open",
    )
    diameter = in_metres(records, "diameter", np.where(is_placed, links.diameter[places.link], np.nan))
    doubts, own = _doubts(records, places, diameter), own_columns(records, rows)
    report = build_report(records, len(ids), own)
    survey = ValveSurvey(
        import_report=report,
        xy=places.xy[rows],
        distance=places.distance[rows],
        along=places.along[rows],
        diameter=diameter[rows],
        doubts=doubts[rows],
        own=own,
        closed=closed,
        former_ids=_former_ids(records, places, valve, ids),
    )
    return Valves(name, ids, places.link[rows], places.node[rows], ~failed, report.notes, survey)


def _identified(records: RecordTable, places: ValvePlaces) -> tuple[tuple[str, ...], Ints, Ints]:
    """The valves' IDs and first rows, and each row's valve or -1."""
    own, link, node = records.texts("id"), places.link.tolist(), places.node.tolist()
    index: dict[str, int] = {}
    rows: list[int] = []
    first_at: dict[tuple[int, int], int] = {}
    valve, renamed, beside = np.full(len(own), -1), {}, {}
    for row in np.flatnonzero(places.link >= 0).tolist():
        place = link[row], node[row]
        key = own[row] or place_name(records.network, *place)
        while key in index and (link[rows[index[key]]], node[rows[index[key]]]) != place:
            key = renamed[row] = f"{key} ({place_name(records.network, *place)})"
        if first_at.setdefault(place, row) != row:
            beside[row] = first_at[place]
        if key not in index:
            index[key] = len(rows)
            rows.append(row)
        valve[row] = index[key]
    ids = tuple(index)
    shared = "has the ID of another"
    records.warn(list(renamed), shared, lambda row: f"{shared}, and is called {quoted(renamed[row])}")
    apart = {row: abs(places.along[row] - places.along[first]) for row, first in beside.items()}
    twice = [row for row in beside if rows[valve[row]] != row and not apart[row] > _SAME_SPOT_M]
    records.warn(twice, "is listed twice, and counts once")

    def same_end(row: int) -> Wording:
        other = quoted(ids[valve[beside[row]]])
        outcome = "either will do" if rows[valve[row]] == row else "they count as one"
        if not apart[row] > _SAME_SPOT_M:
            return f"is on the same end of the same pipe as {other}, so {outcome}"
        text = f" from {other}, but both went to the same end of their pipe, so {outcome}"
        return "is ", Amount("length", apart[row]), text

    records.warn(
        sorted(beside.keys() - set(twice)), "is on the same end of the same pipe as another", same_end
    )
    return ids, np.array(rows, dtype=np.int64), valve


def _doubts(records: RecordTable, places: ValvePlaces, diameter: Floats) -> Ints:
    """Each row's `ValveDoubt` flags. A shutdown warns of its own valves, so here most are only noted."""
    links = records.network.links

    def pipe(row: int) -> str:
        return quoted(links.ids[places.link[row]])

    def far(row: int) -> Wording:
        return "is ", Amount("length", places.distance[row]), f" from its pipe {pipe(row)}"

    def mid_pipe(row: int) -> Wording:
        end = quoted(records.network.nodes.ids[places.node[row]])
        along = Amount("length", places.along[row])
        return "is ", along, f" along {pipe(row)} from {end}, and was put at that end"

    def narrow(row: int) -> Wording:
        sizes = (Amount("diameter", size) for size in (diameter[row], links.diameter[places.link[row]]))
        return "has a diameter of ", next(sizes), f", and its pipe {pipe(row)} of ", next(sizes)

    on_pipe = (places.link >= 0) & (places.node != WHOLE_LINK)
    doubted: dict[ValveDoubt, Bools] = {
        ValveDoubt.FAR: places.distance > _FAR_FROM_PIPE_M,
        ValveDoubt.MID_PIPE: places.along
        > np.maximum(_FAR_FROM_END_M, _FAR_FROM_END_SHARE * places.drawn_length),
        ValveDoubt.NARROW: on_pipe & (diameter < _NARROW_SHARE * links.diameter[places.link]),
        ValveDoubt.TIED: places.tied,
        ValveDoubt.UNCLEAR: records.marked(None),
    }
    records.warn(doubted[ValveDoubt.FAR], "is far from its pipe", far, "info")
    records.warn(doubted[ValveDoubt.MID_PIPE], "is far from its pipe's ends", mid_pipe, "info")
    records.warn(doubted[ValveDoubt.NARROW], "is much narrower than its pipe", narrow, "info")
    tied = "is equally near several pipes"
    records.warn(places.tied, tied, lambda row: f"{tied}, and was put on {pipe(row)}")
    return np.sum([int(doubt) * rows for doubt, rows in doubted.items()], axis=0)


def _former_ids(
    records: RecordTable, places: ValvePlaces, valve: Ints, ids: tuple[str, ...]
) -> dict[str, int]:
    """The IDs that version 0.3 gave, which stored links and scripts name failed valves by.

    It took the first column with a usual head, even a type, and the nearest pipe. A valve that is
    now left out is -1.
    """
    heads = ["id" if head == FEATURE_ID else head for head in records.header.row.cells]
    usual = [head_key(head) for head in ID_HEADS.split(", ")]
    direction = -1 if records.header.sheet.is_layer else 1  # a layer's own "id" came before its feature's
    ranked = [
        (usual.index(key), at * direction if key == "id" else at, at)
        for at, head in enumerate(heads)
        for key in {head_key(head), head_key(bare_head(head))}.intersection(usual)
    ]
    column = min(ranked)[2] if ranked else None
    former = {row[column]: -1 for row in records.header.body if not is_blank(row[column])}
    seen: dict[str, tuple[int, int]] = {}
    current = set(ids)
    if len(former) == len(records.header.body) and column == records.columns.get("id"):
        return dict.fromkeys(former.keys() - current, -1)
    old = np.where(places.nearest[:, :1] >= 0, places.nearest, np.c_[places.link, places.node])
    for row, (link, node), index in zip(records.rows, old.tolist(), valve.tolist(), strict=True):
        if link >= 0:
            key = place_name(records.network, link, node) if is_blank(row[column]) else row[column]
            while seen.setdefault(key, (link, node)) != (link, node):
                key = f"{key} ({place_name(records.network, link, node)})"
            former[key] = max(former.get(key, -1), index)
    return {key: index for key, index in former.items() if key not in current}
