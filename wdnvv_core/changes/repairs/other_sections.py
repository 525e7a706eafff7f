"""Repairs to the sections without hydraulics: a row must name what exists, and have plain numbers."""

import re
from itertools import compress, islice
from typing import Any

from wdnvv_core.changes.repairs.repairer import IdField, Repairer
from wdnvv_core.network import NodeKind
from wdnvv_core.reading.epanet.rows import InpRow
from wdnvv_core.reading.epanet.status import leading_number

_LAYOUTS = {
    "COORDINATES": ["node # # ..."],
    "VERTICES": ["link # # ..."],
    "TAGS": ["NODE node * ...", "LINK link * ..."],
    "QUALITY": ["node #"],
    "SOURCES": ["node * #", "node * # pattern"],
    "MIXING": ["node *", "node * #"],
    "REACTIONS": [
        *("ORDER * # ...", "GLOB * # ...", "LIMIT * # ...", "ROUGH * # ..."),
        *("BULK link #", "WALL link #", "TANK node #"),
    ],
    "ENERGY": [
        *("GLOB PATT pattern", "GLOB PRIC # ...", "GLOB EFFI # ...", "DEMAN * # ..."),
        *("PUMP link PATT pattern", "PUMP link PRIC # ...", "PUMP link EFFI curve"),
    ],
}
"""The rows that a section may have. Capitals are a keyword's start, # a number, * any field, ... any more."""
_REPORT_OPTIONS_UNKNOWN_TO_WNTR = ("file", "mess")


def repair_other_sections(repairer: Repairer) -> None:
    ids = {
        "node": repairer.nodes,
        "link": repairer.links,
        "pattern": repairer.patterns,
        "curve": repairer.curves,
    }
    ids = {kind: {name.casefold(): new for name, new in names.items()} | names for kind, names in ids.items()}
    for section, texts in _LAYOUTS.items():
        layouts = [text.split() for text in texts]
        for row in repairer.model.user_rows(section).values():
            meanings: list[list[str]] = []
            for fields in _spelt_out(repairer, section, row):
                fitting = (_fitted(repairer, InpRow(row.line, fields), layout, ids) for layout in layouts)
                meanings += islice(filter(None, fitting), 1)
            repairer.conform_all(row, meanings)
    for row in repairer.model.user_rows("BACKDROP").values():
        if row.fields[0].upper() == "UNITS" and row.fields[1:]:
            repairer.conform(row, ["UNITS", repairer.model.network.backdrop.units or "NONE"])
    for row in repairer.model.user_rows("REPORT").values():
        if (kind := row.fields[0][:4].lower()) in ("node", "link"):
            lists = ("ALL", "NONE")
            names = [name if name.upper() in lists else ids[kind].get(name) for name in row.fields[1:]]
            repairer.conform(row, [row.fields[0], *filter(None, names)] if any(names) else None)
        elif kind in _REPORT_OPTIONS_UNKNOWN_TO_WNTR:
            repairer.remove(row.line)


def _spelt_out(repairer: Repairer, section: str, row: InpRow) -> list[list[str]]:
    """The rows that this one stands for, since wntr takes no range of IDs and no source without a type."""
    fields, network = row.fields, repairer.model.network
    if section == "SOURCES" and repairer.plain_numbers(row, 1, 2):
        return [[fields[0], "CONCEN", *fields[1:]]]
    if section == "QUALITY" and len(fields) == 3:
        ids = network.nodes.ids
    elif section == "REACTIONS" and len(fields) == 4 and fields[0].upper() in ("BULK", "WALL"):
        ids = network.pipe_ids
    elif section == "REACTIONS" and len(fields) == 4 and fields[0].upper() == "TANK":
        ids = tuple(compress(network.nodes.ids, network.nodes.kind == NodeKind.TANK))
    else:
        return [fields]
    *keyword, first, last, value = fields
    key: Any = leading_number if min(leading_number(first), leading_number(last)) > 0 else str
    return [[*keyword, name, value] for name in ids if key(first) <= key(name) <= key(last)]


def _fitted(
    repairer: Repairer, row: InpRow, layout: list[str], ids: dict[str, dict[str, IdField]]
) -> list[str] | None:
    """The row's plain fields if it has this layout."""
    parts = layout[:-1] if layout[-1] == "..." else layout
    if len(row.fields) < len(parts) or (len(row.fields) > len(parts) and parts is layout):
        return None
    fields = [re.sub(r"[\s;]", "_", field) or "_" for field in row.fields]
    for at, (part, written) in enumerate(zip(parts, row.fields, strict=False)):
        if part in ids:
            fields[at] = ids[part].get(written) or ids[part].get(written.casefold()) or ""
        elif part == "#":
            fields[at] = "".join(repairer.plain_numbers(row, at, at + 1) or ())
        elif part != "*" and not written.upper().startswith(part):
            return None
    return fields if all(fields) else None
