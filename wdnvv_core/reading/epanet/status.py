"""[STATUS], for single links and for ranges of IDs."""

import re
from bisect import bisect_left, bisect_right
from typing import Any, NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Ints
from wdnvv_core.base.errors import file_error
from wdnvv_core.network import LinkKind, Links
from wdnvv_core.reading.epanet.fields import choice, keyword, require_fields
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.rows import InpRow

_LEADING_NUMBER = re.compile(r"\s*+([-+]?)0*+(\d{0,18})", re.ASCII)
_MAX_RANGES = 100_000


class _StatusRange(NamedTuple):
    line: int
    first: str
    last: str
    status: str | float


def read_status(state: ParseState, links: Links) -> None:
    """Write each link's initial status: the last entry that has an effect on it."""
    kinds, repair = links.kind.tolist(), state.log.repair
    entries: dict[int, tuple[int, str | float]] = {}
    ranges = []
    for row in state.sections.rows("STATUS"):
        require_fields(row, 2, "link, status or setting")
        if keyword(row.fields[-1], ["ACTIVE"]):
            repair(row.line, "The status ACTIVE was skipped: a valve follows its setting.")
        elif len(row.fields) > 2:
            status = status_or_setting(state, row, len(row.fields) - 1)
            ranges.append(_StatusRange(row.line, row.fields[0], row.fields[1], status))
            if len(ranges) > _MAX_RANGES:
                raise file_error(row.line, f"[STATUS] has over {_MAX_RANGES:,} ranges. Is a header missing?")
        elif (link := state.links.find_or_note(row, 0, "status")) is not None:
            status = status_or_setting(state, row, 1)
            if kinds[link] == LinkKind.CHECK_VALVE_PIPE and status == "OPEN":
                repair(row.line, "The status OPEN was skipped: a check valve opens by itself.")
            elif kinds[link] == LinkKind.PIPE and not isinstance(status, str):
                repair(row.line, "A number as a pipe's status was skipped, as in EPANET. Use OPEN or CLOSED.")
            else:
                entries[link] = row.line, status
    if ranges:
        for link, index in enumerate(_last_ranges(state, links, ranges).tolist()):
            if index >= 0 and ranges[index].line > entries.get(link, (0, ""))[0]:
                entries[link] = ranges[index].line, ranges[index].status
    for link, (line, status) in entries.items():
        state.write("STATUS", line, state.links.alias(link), status)
        if _closes(links, link, status):
            state.closed_at_start.add(link)
        else:
            state.closed_at_start.discard(link)


def always_closed(state: ParseState, links: Links) -> Bools:
    """The links that are closed at the start, and that no control, rule or pattern can open."""
    closed = np.zeros(len(links.ids), dtype=bool)
    closed[list(state.closed_at_start)] = True
    closed[[link for link, status in state.commands if not _closes(links, link, status)]] = False
    return closed


def _closes(links: Links, link: int, status: str | float) -> bool:
    return status == "CLOSED" or (status == 0 and links.kind[link] <= LinkKind.PIPE)


def status_or_setting(state: ParseState, row: InpRow, position: int) -> str | float:
    if row.fields[position][:1].isalpha():
        return choice(row, position, ("OPEN", "CLOSED", "ACTIVE"), "a status")
    return state.numbers.number(row, position, "setting")


def _last_ranges(state: ParseState, links: Links, ranges: list[_StatusRange]) -> Ints:
    """For each link, the last range that has an effect on it, or -1.

    A range goes by the numbers that the IDs start with if both its ends have one, or else by the alphabet.
    """
    count = len(links.ids)
    last = np.full((2, count), -1)  # among the ranges with a status, and among those with a setting
    for by_number in (True, False):
        key: Any = leading_number if by_number else str
        keys = list(map(key, links.ids))
        order = sorted(range(count), key=keys.__getitem__)
        keys.sort()
        covered = np.full((2, count), -1, dtype=np.int32)
        for index, status_range in enumerate(ranges):
            if by_number == (
                leading_number(status_range.first) > 0 and leading_number(status_range.last) > 0
            ):
                begin, end = (
                    bisect_left(keys, key(status_range.first)),
                    bisect_right(keys, key(status_range.last)),
                )
                covered[0 if isinstance(status_range.status, str) else 1, begin:end] = index
                if begin >= end:
                    text = "No link has an ID in this range, so the status was skipped."
                    state.log.repair(status_range.line, text)
        last[:, order] = np.maximum(last[:, order], covered)
    last[1, np.isin(links.kind, (LinkKind.PIPE, LinkKind.GPV))] = -1
    applied = np.where(links.kind == LinkKind.CHECK_VALVE_PIPE, -1, last.max(axis=0))

    # EPANET applies a range to the links that it has read so far, and refuses one that comes before all.
    link_lines, range_lines = (
        np.array(state.links.lines),
        np.array([status_range.line for status_range in ranges])[applied],
    )
    too_early = (applied >= 0) & (range_lines < link_lines) & (range_lines > link_lines.min())
    for line in np.unique(range_lines[too_early]).tolist():
        state.log.warn(line, "As in EPANET, this range leaves out the links that are defined after it.")
    return np.where(too_early, -1, applied)


def leading_number(name: str) -> int:
    """The number that an ID starts with, or 0, by which EPANET places it in a range."""
    match = _LEADING_NUMBER.match(name)
    return int(match[1] + match[2]) if match and match[2] else 0
