"""Text to sections, whose rows know their line in the user's file."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.epanet.findings import Findings
from wdnvv_core.reading.epanet.table import InpRow, InpTable, has_odd_spaces, split_line, table_of

NODES = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINKS = ("PIPES", "PUMPS", "VALVES")
USED = (
    *("TITLE", *NODES, *LINKS, "DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "PATTERNS", "CURVES"),
    *("CONTROLS", "RULES", "TIMES", "OPTIONS", "COORDINATES", "VERTICES", "TAGS", "BACKDROP"),
)
_UNUSED = ("QUALITY", "SOURCES", "REACTIONS", "MIXING", "ENERGY", "REPORT", "LABELS", "ROUGHNESS")
_KNOWN = (*USED, *_UNUSED, "END")
_ALIASES = {"COORDS": "COORDINATES", "VERTEX": "VERTICES", "VERTEXES": "VERTICES"}
_HEADER = re.compile(r'[^\S\n]*+"?\[([^\];\n]*)')
_ROW = re.compile(r"^[^\S\n]*+([^\s;].*)", re.MULTILINE)
_COMMENT = re.compile(r'(?:[^;"]++|"[^"]*+"|")*+;(.+)')
_COMMENT_AFTER_ROW = re.compile(r";(?<=[^\n];)[^\S\n]*+\S")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:\s\d{3})++(?:[.,]\d+)?")
_NUMERIC = re.compile(r"[-+.,\d]+")
_ODD_SPACE_NOTE = "A no-break or other unusual space was read as a plain space."
_MOST_STRANGE_HEADERS = 1000
_TABLE_SIZE = 1 << 18
"""Characters split at a time, so that the fields of a long section are never all in memory."""


class SectionHeader(NamedTuple):
    line: int
    section: str
    """The name that it means, or '' if it is none of EPANET's."""


class Sections:
    """The sections that we use. A section may appear several times, in any order."""

    def __init__(self, text: str, findings: Findings) -> None:
        self._text = text
        self.headers: list[SectionHeader] = []
        """In file order, up to [END]."""
        self._spans = _find_spans(text, findings, self.headers)
        self._unbroken = self._unbroken_fields(findings) if has_odd_spaces(text) else set()

    def tables(self, *names: str) -> Iterator[InpTable]:
        """The rows of these sections, some thousands at a time."""
        for text, lines in self._pieces(*names):
            if table := table_of(text, lines, self._unbroken):
                yield table

    def rows(self, *names: str) -> Iterator[InpRow]:
        for table in self.tables(*names):
            yield from table

    def row_of(self, text: str, line: int) -> InpRow:
        """One line of the file as a row."""
        return InpRow(line, split_line(text, self._unbroken))

    def lines(self, *names: str) -> Iterator[str]:
        """The lines that are neither blank nor comments, as they were written."""
        for text, _ in self._pieces(*names):
            yield from _ROW.findall(text)

    def comments(self, name: str) -> dict[int, str]:
        """The comments that follow the rows of a section, by their lines."""
        found = {}
        for text, numbers in self._pieces(name):
            if _COMMENT_AFTER_ROW.search(text):
                for number, line in zip(numbers.tolist(), text.split("\n"), strict=True):
                    if comment := _COMMENT.match(line):
                        found[number] = comment[1].strip()
        return found

    def contains(self, name: str, character: str) -> bool:
        return any(self._text.find(character, start, end) >= 0 for start, end, _ in self._spans[name])

    def _pieces(self, *names: str) -> Iterator[tuple[str, Ints]]:
        """Whole lines of text, and their numbers."""
        texts, numbers, size = [], [], 0
        for start, end, line in (span for name in names for span in self._spans[name]):
            while start < end:
                cut = self._text.find("\n", start + _TABLE_SIZE, end)
                texts.append(self._text[start : end if cut < 0 else cut])
                numbers.append(np.arange(line, line + texts[-1].count("\n") + 1))
                start, line, size = start + len(texts[-1]) + 1, line + len(numbers[-1]), size + len(texts[-1])
                if size >= _TABLE_SIZE:
                    yield "\n".join(texts), np.concatenate(numbers)
                    texts, numbers, size = [], [], 0
        if texts:
            yield "\n".join(texts), np.concatenate(numbers)

    def _unbroken_fields(self, findings: Findings) -> set[str]:
        """The fields whose no-break spaces are part of an ID, as for EPANET, or may group thousands.

        Anywhere else such a space comes from a web page or a word processor, and separates fields.
        """
        odd: dict[str, list[InpRow]] = defaultdict(list)
        for name in set(USED) - {"TITLE", "TAGS", "BACKDROP"}:
            for text, numbers in self._pieces(name):
                if has_odd_spaces(text):
                    for number, line in zip(numbers.tolist(), text.split("\n"), strict=True):
                        if has_odd_spaces(line) and (fields := split_line(line, None)):
                            odd[name].append(InpRow(number, fields))
                            if not has_odd_spaces("".join(fields)) and has_odd_spaces(line.partition(";")[0]):
                                findings.repair(number, _ODD_SPACE_NOTE)
        rows = [row for found in odd.values() for row in found]
        later = {field for row in rows for field in row.fields[1:] if has_odd_spaces(field)}
        unbroken = set(filter(_THOUSANDS.fullmatch, later))
        for name in (*NODES, "PATTERNS", "CURVES"):
            for _, (first, *rest) in odd[name]:
                words = first.split()[1:]
                if first in later or (rest and words and not _NUMERIC.fullmatch(words[0])):
                    unbroken.add(first)
        if links := [row.fields for name in LINKS for row in odd[name] if has_odd_spaces(row.fields[0])]:
            nodes = {field for line in self.lines(*NODES) for field in split_line(line, unbroken)[:1]}
            unbroken.update(
                fields[0]
                for fields in links
                if len(fields) > 2
                and nodes.issuperset(fields[1:3])
                # In a numbered network, a length can pass for a node.
                and (len(fields) > 5 or (fields[0].split()[-1:] and fields[0].split()[-1] not in nodes))
            )
        for row in rows:
            if any(has_odd_spaces(field) and field not in unbroken for field in row.fields):
                findings.repair(row.line, _ODD_SPACE_NOTE)
        return unbroken


def _headers(text: str) -> Iterator[tuple[str, int, int, int]]:
    """Each header's name, its line, and where that line starts and ends."""
    line, counted, end = 1, 0, 0
    while (bracket := text.find("[", end)) >= 0:
        start, end = text.rfind("\n", 0, bracket) + 1, text.find("\n", bracket) % (len(text) + 1)
        if header := _HEADER.match(text, start):
            line, counted = line + text.count("\n", counted, start), start
            yield header[1].strip(), line, start, end


def _find_spans(
    text: str, findings: Findings, read_headers: list[SectionHeader]
) -> dict[str, list[tuple[int, int, int]]]:
    """The start, end and first line of each part of each section. Fills `read_headers`."""
    spans = defaultdict(list)
    current, body, first_line, strange = "", 0, 0, 0
    headers = _headers(text)
    for written, line, start, end in headers:
        spans[current].append((body, start - 1, first_line))
        if (strange := strange + (written.upper() not in _KNOWN)) > _MOST_STRANGE_HEADERS:
            raise file_error(line, f"Over {_MOST_STRANGE_HEADERS:,} sections are not EPANET's. Remove them.")
        current, body, first_line = _section_name(written, line, findings), end + 1, line + 1
        read_headers.append(SectionHeader(line, current))
        if current == "END":
            if late := next((header[1] for header in headers if header[0].upper() in USED), None):
                ignored = f"This section comes after [END] on line {line} and was ignored, as EPANET does."
                findings.warn(late, ignored)
            break
    spans[current].append((body, len(text), first_line))
    if not any(header.section for header in read_headers):
        problem = "has no section such as [JUNCTIONS] or [PIPES]" if text.strip() else "is empty"
        raise NetworkFileError(f"This is not an EPANET file: it {problem}. Load an .inp file.")
    return spans


def _section_name(written: str, line: int, findings: Findings) -> str:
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
        findings.repair(line, f"The section {header} was read as [{meant[0]}].")
        return meant[0]
    findings.repair(line, f"The section {header} is not one of EPANET's and was skipped.")
    return ""
