"""Fire hydrants from a utility's own file: each at a point, on a pipe or at a junction."""

from collections import defaultdict
from functools import partial

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import NetworkFileError, SettingsError
from wdnvv_core.base.notes import Amount, quoted
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.network.hydrants import NO_PIPE, Hydrants
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.hydrants.fields import HYDRANTS, NOT_WORKING, PRIVATE, is_unknown_id
from wdnvv_core.reading.records.hydrants.required_flows import required_flows
from wdnvv_core.reading.records.hydrants.valve_layers import leave_out_valves
from wdnvv_core.reading.records.placing import Locator
from wdnvv_core.reading.records.reader import load_file, read_records
from wdnvv_core.reading.records.report import build_report, own_columns
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.sources import RecordSource

HydrantChoice = RecordSource | Hydrants | None
"""A file or a frame, hydrants that have been read, or none."""
MAX_HYDRANTS = 200_000
_AT_JUNCTION_M = 0.1
_SAME_SPOT_M = 3.0
_FAR_FROM_PIPE_M = 15.0


def load_hydrants(
    network: Network, choice: HydrantChoice, choices: Choices | None = None, epsg: int | None = None
) -> Hydrants | None:
    """The hydrants of a choice, placed on the network as it is without changes. `epsg` is the model's."""
    if choice is None or (isinstance(choice, str) and choice == "none"):
        if choices:
            raise SettingsError("The hydrants' columns are chosen, but there is no hydrant file.")
        return None
    if isinstance(choice, Hydrants):
        return choice
    return load_file(HYDRANTS, choice, partial(_read, network=network.unchanged, choices=choices, epsg=epsg))


def _read(data: bytes, name: str, network: Network, choices: Choices | None, epsg: int | None) -> Hydrants:
    records = read_records(HYDRANTS, data, name, network, choices, epsg)
    leave_out_valves(records)
    if (~records.is_left_out).sum() > MAX_HYDRANTS:
        limit = f"the limit of {MAX_HYDRANTS:,} hydrants"
        raise NetworkFileError(f"{quoted(name)} has more than {limit}. Export only the model's area.")
    pipe, node, share, xy = _locate(records)
    if records.is_left_out.all():
        field = next((field for field in ("pipe", "node") if records.has(field)), "x")
        raise records.refusal(f"No hydrant of {quoted(name)} could be placed in {network.name}.", field)
    required, is_faulty = required_flows(records), records.marked(NOT_WORKING)
    ids, repeats = _identify(records, pipe, node, share)
    for row, first in repeats.items():  # the stricter of two rows on one hydrant holds
        required[first] = np.fmax(required[first], required[row])
        is_faulty[first] |= is_faulty[row]
    rows = np.array(list(ids), dtype=np.int64)
    own = own_columns(records, rows)
    return Hydrants(
        source=name,
        ids=tuple(ids.values()),
        pipe=pipe[rows],
        node=node[rows],
        share=share[rows],
        xy=xy[rows],
        required=required[rows],
        working=~is_faulty[rows],
        private=records.marked(PRIVATE)[rows],
        own=own,
        import_report=build_report(records, len(rows), own),
    )


def _locate(records: RecordTable) -> tuple[Ints, Ints, Floats, Floats]:
    """Each row's pipe, junction, share of the pipe and point. Its pipe counts first, then its node."""
    network, links, is_wanted = records.network, records.network.links, ~records.is_left_out
    pipe, node, locator = records.find("pipe"), records.find("node"), None
    if records.has("place") and (known_positions(network).any() or not ((pipe >= 0) | (node >= 0)).any()):
        locator = Locator(records)
        locator.check_key("pipe", pipe, is_wanted & (pipe >= 0))
        pipe = records.find("pipe")
    has_key = records.is_filled("pipe") | records.is_filled("node")
    is_at_end = (pipe >= 0) & ((node == links.start[pipe]) | (node == links.end[pipe]))
    share = np.where((pipe < 0) | is_at_end, 0.0, np.nan)
    node = np.where(np.isnan(share), links.start[pipe], node)
    xy = locator.xy.copy() if locator else np.full((len(pipe), 2), np.nan)
    if locator:
        by_point = is_wanted & (node < 0)
        nearest = locator.snap(by_point)
        pipe = np.where(by_point, nearest.link, pipe)
        placed = locator.pipes.measure(xy, np.where(is_wanted, pipe, -1))
        is_measured = (placed.link >= 0) & (~is_at_end | (placed.distance <= locator.reach))
        node = np.where(is_measured, placed.node, node)
        share = np.where(is_measured, placed.along / np.maximum(locator.pipes.lengths[pipe], 1e-9), share)
        is_at_junction = nearest.tied & (placed.along < _AT_JUNCTION_M) & ~network.nodes.fixed_head[node]
        pipe[is_at_junction], share[is_at_junction] = NO_PIPE, 0.0
        records.warn(nearest.tied & ~is_at_junction, "is equally near several pipes")
        records.warn(
            placed.distance > _FAR_FROM_PIPE_M,
            "is far from its pipe",
            lambda row: (
                "is ",
                Amount("length", placed.distance[row]),
                f" from {quoted(links.ids[placed.link[row]])}, and may be on a main that the model lacks",
            ),
        )
        is_unmatched = by_point & has_key & (node >= 0)
        records.warn(is_unmatched, "names no pipe or node of the model, and was placed by its point")
        records.leave_out((node < 0) & ~np.isnan(xy).any(axis=1), f"no pipe is within {locator.reach:g} m")
    records.leave_out((node < 0) & has_key, "the model has no such pipe or node")
    records.leave_out(node < 0, "it has no point, pipe or node")
    is_unknown = np.isnan(share) & ~records.is_left_out
    records.warn(is_unknown, "has no point, and was put in the middle of its pipe", level="info")
    share = np.nan_to_num(share, nan=0.5)

    far_node = np.where(pipe >= 0, links.start[pipe] + links.end[pipe] - node, node)
    is_source = network.nodes.fixed_head[node]
    node, far_node = np.where(is_source, (far_node, node), (node, far_node))
    share = np.where(is_source, 1 - share, share)
    records.leave_out(network.nodes.fixed_head[node], "it is at a tank or a reservoir")
    positions = np.where(known_positions(network)[:, None], network.nodes.xy, np.nan)
    on_chord = positions[node] + share[:, None] * (positions[far_node] - positions[node])
    from_start = np.where((pipe >= 0) & (node != links.start[pipe]), 1 - share, share)
    return pipe, node, from_start, np.where(np.isnan(xy), on_chord, xy)


def _identify(
    records: RecordTable, pipe: Ints, node: Ints, share: Floats
) -> tuple[dict[int, str], dict[int, int]]:
    """Each hydrant's unique ID by its first row, and that first row for each row that repeats it."""
    network, texts = records.network, records.texts("id")
    along = (share * network.links.length[pipe]).tolist()
    taken, ids, repeats, renamed = set(texts), {}, {}, []
    at_place: dict[tuple[str, int, int], list[int]] = defaultdict(list)
    suffixes: dict[str, int] = {}
    for row in np.flatnonzero(~records.is_left_out).tolist():
        name = "" if is_unknown_id(texts[row]) else texts[row]
        namesakes = at_place[name, pipe[row], node[row]]
        twin = next((other for other in namesakes if abs(along[other] - along[row]) <= _SAME_SPOT_M), None)
        if twin is not None:
            repeats[row] = twin
            continue
        namesakes.append(row)
        stem = name or (
            f"H@{network.links.ids[pipe[row]]}" if pipe[row] >= 0 else network.nodes.ids[node[row]]
        )
        ids[row] = stem
        if stem in suffixes or (not name and stem in taken):
            while ids[row] in taken:
                suffixes[stem] = suffixes.get(stem, 1) + 1
                ids[row] = f"{stem} ({suffixes[stem]})"
            renamed += [row] * bool(name)
        suffixes.setdefault(stem, 1)
        taken.add(ids[row])
    shared = "has the ID of another"
    records.warn(renamed, shared, lambda row: f"{shared}, and is called {quoted(ids[row])}")
    records.leave_out(list(repeats), "listed twice", "it is listed twice, and counts once")
    return ids, repeats
