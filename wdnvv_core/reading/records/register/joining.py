"""Which of a register's rows is about which pipe: by its ID, or by the line that runs along the pipe."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import percent
from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Level, listed, quoted
from wdnvv_core.gis.snapping import MatchedLines
from wdnvv_core.reading.records.placing import Locator
from wdnvv_core.reading.records.profiles import holds_own_ids
from wdnvv_core.reading.records.rows import RecordTable

_LENGTH_TOLERANCE = 0.2
"""Pipes are all of their line if their drawn length is within this share of its own."""
_CITY_ROWS = 20
"""This many rows that name no pipe, beside rows for most of the model, are the rest of the city."""


@dataclass(frozen=True, eq=False)
class RegisterJoin:
    """The match between a register's rows and the model's pipes."""

    row: Ints
    """For each pipe; -1 if it has none."""
    share: Floats
    """For each pipe, the part of its row's cost and breaks that is its own."""
    names: Ints
    """For each row, the pipe that its ID names, or -1."""
    line_lengths: Floats | None = None


def join(records: RecordTable) -> RegisterJoin:
    """Give each pipe the first row with its ID, or else the row whose line runs along it."""
    names, row, whole = (
        records.find("id"),
        np.full(records.network.pipe_count, -1),
        np.ones(records.network.pipe_count),
    )
    named = np.flatnonzero(names >= 0)[::-1]
    row[names[named]] = named
    lines = None
    # IDs that name every pipe need no lines, unless they are numbers, which may do so by chance.
    if records.has("place") and ((row < 0).any() or all(map(str.isdigit, records.texts("id")[:100]))):
        try:
            lines = Locator(records).match_lines()
        except NetworkFileError as error:
            if not len(named):
                raise
            records.note("info", f"Only the IDs were used. {getattr(error, 'reason', error)}")
    if lines is None:
        if not len(named):
            theirs = listed([quoted(key) for key in dict.fromkeys(records.texts("id")) if key], 3)
            ours, title = (
                listed([quoted(key) for key in records.network.pipe_ids], 3),
                records.column("id").title,
            )
            detail = (
                f"Its IDs are {theirs}; the model's are {ours}."
                if theirs
                else f"Nothing stands under {title}."
            )
            raise records.refusal(
                f"No row of {quoted(records.name)} names a pipe of {records.network.name}. {detail}", "id"
            )
        return RegisterJoin(row, whole, names)

    both = (row >= 0) & (lines.line >= 0)
    disagrees = 2 * (row == lines.line)[both].sum() < both.sum()
    if records.has("id") and "id" not in records.choices and (disagrees or not len(named)):
        column = records.column("id")
        records.drop("id", "its IDs are like the model's, but their lines lie elsewhere" if disagrees else "")
        row[:], names[:] = -1, -1
        if "asset" not in records.choices and holds_own_ids(column) > 0:  # a line's ID is its asset's
            records.columns.setdefault("asset", column.index)
    by_line = (row < 0) & (lines.line >= 0)
    row[by_line] = lines.line[by_line]
    share = _shares(records, row, by_line, lines) if by_line.any() else whole
    return RegisterJoin(row, share, names, lines.line_lengths)


def report_join(records: RecordTable, joined: RegisterJoin, repeats: Ints) -> Ints:
    """Put the match into the import report. Gives the rows that no pipe takes."""
    has_row, length = joined.row >= 0, records.network.links.length[: records.network.pipe_count]
    share = records.placing["length_matched"] = float(length[has_row].sum() / length.sum())
    records.note("info", f"{records.name} covers {percent(share)} of the model's length.")
    others = np.setdiff1d(np.flatnonzero(joined.names < 0), joined.row)
    level: Level = "info" if len(others) >= _CITY_ROWS and share > 0.5 else "warning"
    if not records.has("id"):
        records.leave_out(others, "no pipe runs along their lines", "no pipe runs along its line", "info")
    has_id = records.is_filled("id")[others]
    records.leave_out(others[has_id], "no pipe has their IDs", "the model has no such pipe", level)
    records.leave_out(others, "no ID", "it has no ID", level)
    records.leave_out(repeats, "listed before", "it is listed before, and its first row counts")
    return others


def _shares(records: RecordTable, row: Ints, by_line: Bools, lines: MatchedLines) -> Floats:
    """Each pipe's share of its row, by length. A part of a line keeps its amounts per metre."""
    taken, length = np.flatnonzero(row >= 0), records.network.links.length[: records.network.pipe_count]
    count = len(lines.line_lengths)
    modelled, drawn = (np.bincount(row[taken], each[taken], count) for each in (length, lines.pipe_lengths))
    with np.errstate(invalid="ignore", divide="ignore"):
        whole = drawn / lines.line_lengths
    is_partial = (np.abs(whole - 1) > _LENGTH_TOLERANCE) & np.isfinite(whole)
    whole[~is_partial | (np.bincount(row[by_line], minlength=count) == 0)] = 1
    share = np.ones(len(row))
    share[taken] = length[taken] / modelled[row[taken]] * whole[row[taken]]
    records.note("info", "Each pipe takes the line that runs along it, and its cost and breaks by length.")
    return share
