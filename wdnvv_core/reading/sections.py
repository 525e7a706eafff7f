"""Text to rows of fields, grouped by section, each row knowing its line in the user's file."""

import difflib
import re
from collections import defaultdict
from typing import NamedTuple

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Note, quoted

USED = (
    *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "EMITTERS"),
    *("LEAKAGE", "STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "TIMES", "OPTIONS"),
    *("COORDINATES", "VERTICES", "TAGS"),
)
WITHOUT_HYDRAULICS = (
    *("QUALITY", "SOURCES", "REACTIONS", "MIXING", "ENERGY", "REPORT", "LABELS", "BACKDROP", "ROUGHNESS"),
)
_KNOWN = (*USED, *WITHOUT_HYDRAULICS, "END")
_ALIASES = {"COORDS": "COORDINATES", "VERTEX": "VERTICES", "VERTEXES": "VERTICES"}
_HEADER = re.compile(r'"?\[\s*([^\];]*)')
_FIELD = re.compile(r'"([^"]*)"|(;)|([^\s;]+)')


class Row(NamedTuple):
    line: int
    fields: list[str]


Sections = defaultdict[str, list[Row]]


def split_sections(text: str, notes: list[Note]) -> Sections:
    """The rows of the sections that we use. A section may appear several times, in any order."""
    sections: Sections = defaultdict(list)
    current, found = "", False
    lines = text.split("\n")
    for number, raw in enumerate(lines, start=1):
        line = raw.strip()
        if not line or line[0] == ";":
            continue
        if header := _HEADER.match(line):
            current = _section_name(header[1].strip(), number, notes)
            found = found or bool(current)
            if current == "END":
                _note_ignored_tail(lines, number, notes)
                break
        elif current == "TITLE":
            sections[current].append(Row(number, [line]))
        elif current in USED and (fields := _fields(line)):
            sections[current].append(Row(number, fields))
    if not found:
        problem = "has no section such as [JUNCTIONS] or [PIPES]" if text.strip() else "is empty"
        raise NetworkFileError(f"This is not an EPANET file: it {problem}. Load an .inp file.")
    return sections


def _fields(line: str) -> list[str]:
    if '"' not in line:
        return line.partition(";")[0].split()
    fields = []
    for in_quotes, comment, bare in _FIELD.findall(line):
        if comment:
            break
        fields.append(bare or in_quotes)
    return fields if any(fields) else []


def _section_name(written: str, line: int, notes: list[Note]) -> str:
    """The section that a header means, or '' to skip it."""
    name = written.upper()
    if name in _KNOWN:
        return name
    meant = (
        ([_ALIASES[name]] if name in _ALIASES else [])
        or [known for known in _KNOWN if len(name) >= 4 and known.startswith(name)]
        or [
            known
            for known in difflib.get_close_matches(name[:40], _KNOWN[:-1], cutoff=0.8)
            if abs(len(known) - len(name)) <= 1
        ]
    )
    header = quoted(f"[{written}]")
    if meant:
        notes.append(Note("repair", f"The section {header} was read as [{meant[0]}].", line))
        return meant[0]
    notes.append(Note("repair", f"The section {header} is not one of EPANET's and was skipped.", line))
    return ""


def _note_ignored_tail(lines: list[str], end_line: int, notes: list[Note]) -> None:
    for number, line in enumerate(lines[end_line:], start=end_line + 1):
        header = _HEADER.match(line.strip())
        if header and header[1].strip().upper() in USED:
            text = f"This section comes after [END] on line {end_line} and was ignored, as EPANET does."
            notes.append(Note("warning", text, number))
            return
