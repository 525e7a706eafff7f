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
from wdnvv_core.reading.epanet.note_log import NoteLog
from wdnvv_core.reading.epanet.rows import InpRow, InpTable, has_unusual_spaces, split_line, table_of

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
USED_SECTIONS = (
    *(
        "TITLE",
        *NODE_SECTIONS,
        *LINK_SECTIONS,
        "DEMANDS",
        "EMITTERS",
        "LEAKAGE",
        "STATUS",
        "PATTERNS",
        "CURVES",
    ),
    *("CONTROLS", "RULES", "TIMES", "OPTIONS", "COORDINATES", "VERTICES", "TAGS", "BACKDROP"),
)
_UNUSED_SECTIONS = ("QUALITY", "SOURCES", "REACTIONS", "MIXING", "ENERGY", "REPORT", "LABELS", "ROUGHNESS")
_KNOWN_SECTIONS = (*USED_SECTIONS, *_UNUSED_SECTIONS, "END")
_ALIASES = {"COORDS": "COORDINATES", "VERTEX": "VERTICES", "VERTEXES": "VERTICES"}
_HEADER = re.compile(r'[^\S\n]*+"?\[([^\];\n]*)')
_ROW = re.compile(r"^[^\S\n]*+([^\s;].*)", re.MULTILINE)
_COMMENT = re.compile(r'(?:[^;"]++|"[^"]*+"|")*+;(.+)')
_COMMENT_AFTER_ROW = re.compile(r";(?<=[^\n];)[^\S\n]*+\S")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:\s\d{3})++(?:[.,]\d+)?")
_NUMERIC = re.compile(r"[-+.,\d]+")
_UNUSUAL_SPACE_NOTE = "A no-break or other unusual space was read as a plain space."
_MAX_UNKNOWN_SECTIONS = 1000
_CHUNK_CHARACTERS = 1 << 18
"""Characters split at a time, so that the fields of a long section are never all in memory."""


class SectionHeader(NamedTuple):
    line: int
    section: str
    """The name that it means, or '' if it is none of EPANET's."""


class Sections:
    """The sections that we use. A section may appear several times, in any order."""

    def __init__(self, text: str, log: NoteLog) -> None:
        self._text = text
        self.headers: list[SectionHeader] = []
        """In file order, up to [END]."""
        self._spans = _find_spans(text, log, self.headers)
        self._spaced_ids = self._find_spaced_ids(log) if has_unusual_spaces(text) else set()

    def tables(self, *names: str) -> Iterator[InpTable]:
        """The rows of these sections, some thousands at a time."""
        for text, lines in self._chunks(*names):
            if table := table_of(text, lines, self._spaced_ids):
                yield table

    def rows(self, *names: str) -> Iterator[InpRow]:
        for table in self.tables(*names):
            yield from table

    def row_of(self, text: str, line: int) -> InpRow:
        """One line of the file as a row."""
        return InpRow(line, split_line(text, self._spaced_ids))

    def lines(self, *names: str) -> Iterator[str]:
        """The lines that are neither blank nor comments, as they were written."""
        for text, _ in self._chunks(*names):
            yield from _ROW.findall(text)

    def comments(self, name: str) -> dict[int, str]:
        """The comments that follow the rows of a section, by their lines."""
        comments = {}
        for text, numbers in self._chunks(name):
            if _COMMENT_AFTER_ROW.search(text):
                for number, line in zip(numbers.tolist(), text.split("\n"), strict=True):
                    if comment := _COMMENT.match(line):
                        comments[number] = comment[1].strip()
        return comments

    def contains(self, name: str, character: str) -> bool:
        return any(self._text.find(character, start, end) >= 0 for start, end, _ in self._spans[name])

    def _chunks(self, *names: str) -> Iterator[tuple[str, Ints]]:
        """Whole lines of text, and their numbers."""
        texts, numbers, size = [], [], 0
        for start, end, line in (span for name in names for span in self._spans[name]):
            while start < end:
                cut = self._text.find("\n", start + _CHUNK_CHARACTERS, end)
                texts.append(self._text[start : end if cut < 0 else cut])
                numbers.append(np.arange(line, line + texts[-1].count("\n") + 1))
                start, line, size = start + len(texts[-1]) + 1, line + len(numbers[-1]), size + len(texts[-1])
                if size >= _CHUNK_CHARACTERS:
                    yield "\n".join(texts), np.concatenate(numbers)
                    texts, numbers, size = [], [], 0
        if texts:
            yield "\n".join(texts), np.concatenate(numbers)

    def _find_spaced_ids(self, log: NoteLog) -> set[str]:
        """The fields whose no-break spaces are part of an ID, as for EPANET, or may group thousands.

        Anywhere else such a space comes from a web page or a word processor, and separates fields.
        """
        spaced_rows: dict[str, list[InpRow]] = defaultdict(list)
        for name in set(USED_SECTIONS) - {"TITLE", "TAGS", "BACKDROP"}:
            for text, numbers in self._chunks(name):
                if has_unusual_spaces(text):
                    for number, line in zip(numbers.tolist(), text.split("\n"), strict=True):
                        if has_unusual_spaces(line) and (fields := split_line(line, None)):
                            spaced_rows[name].append(InpRow(number, fields))
                            if not has_unusual_spaces("".join(fields)) and has_unusual_spaces(
                                line.partition(";")[0]
                            ):
                                log.repair(number, _UNUSUAL_SPACE_NOTE)
        rows = [row for section_rows in spaced_rows.values() for row in section_rows]
        referenced = {field for row in rows for field in row.fields[1:] if has_unusual_spaces(field)}
        spaced_ids = set(filter(_THOUSANDS.fullmatch, referenced))
        for name in (*NODE_SECTIONS, "PATTERNS", "CURVES"):
            for _, (first, *rest) in spaced_rows[name]:
                words = first.split()[1:]
                if first in referenced or (rest and words and not _NUMERIC.fullmatch(words[0])):
                    spaced_ids.add(first)
        if links := [
            row.fields
            for name in LINK_SECTIONS
            for row in spaced_rows[name]
            if has_unusual_spaces(row.fields[0])
        ]:
            nodes = {
                field for line in self.lines(*NODE_SECTIONS) for field in split_line(line, spaced_ids)[:1]
            }
            spaced_ids.update(
                fields[0]
                for fields in links
                if len(fields) > 2
                and nodes.issuperset(fields[1:3])
                # In a numbered network, a length can pass for a node.
                and (len(fields) > 5 or (fields[0].split()[-1:] and fields[0].split()[-1] not in nodes))
            )
        for row in rows:
            if any(has_unusual_spaces(field) and field not in spaced_ids for field in row.fields):
                log.repair(row.line, _UNUSUAL_SPACE_NOTE)
        return spaced_ids


def _headers(text: str) -> Iterator[tuple[str, int, int, int]]:
    """Each header's name, its line, and where that line starts and ends."""
    line, counted, end = 1, 0, 0
    while (bracket := text.find("[", end)) >= 0:
        start, end = text.rfind("\n", 0, bracket) + 1, text.find("\n", bracket) % (len(text) + 1)
        if header := _HEADER.match(text, start):
            line, counted = line + text.count("\n", counted, start), start
            yield header[1].strip(), line, start, end


def _find_spans(
    text: str, log: NoteLog, read_headers: list[SectionHeader]
) -> dict[str, list[tuple[int, int, int]]]:
    """The start, end and first line of each part of each section. Fills `read_headers`."""
    spans = defaultdict(list)
    current, body_start, first_line, unknown_count = "", 0, 0, 0
    headers = _headers(text)
    for written, line, start, end in headers:
        spans[current].append((body_start, start - 1, first_line))
        if (
            unknown_count := unknown_count + (written.upper() not in _KNOWN_SECTIONS)
        ) > _MAX_UNKNOWN_SECTIONS:
            raise file_error(line, f"Over {_MAX_UNKNOWN_SECTIONS:,} sections are not EPANET's. Remove them.")
        current, body_start, first_line = _section_name(written, line, log), end + 1, line + 1
        read_headers.append(SectionHeader(line, current))
        if current == "END":
            if late_line := next(
                (header[1] for header in headers if header[0].upper() in USED_SECTIONS), None
            ):
                ignored = f"This section comes after [END] on line {line} and was ignored, as EPANET does."
                log.warn(late_line, ignored)
            break
    spans[current].append((body_start, len(text), first_line))
    if not any(header.section for header in read_headers):
        problem = "has no section such as [JUNCTIONS] or [PIPES]" if text.strip() else "is empty"
        raise NetworkFileError(f"This is not an EPANET file: it {problem}. Load an .inp file.")
    return spans


def _section_name(written: str, line: int, log: NoteLog) -> str:
    """The section that a header means, or '' to skip it."""
    name = written.upper()
    if name in _KNOWN_SECTIONS:
        return name
    candidates = (
        ([_ALIASES[name]] if name in _ALIASES else [])
        or [known for known in _KNOWN_SECTIONS if len(name) >= 4 and known.startswith(name)]
        or [
            known
            for known in difflib.get_close_matches(name[:40], _KNOWN_SECTIONS[:-1], cutoff=0.8)
            if abs(len(known) - len(name)) <= 1
        ]
    )
    header = quoted(f"[{written}]")
    if candidates:
        log.repair(line, f"The section {header} was read as [{candidates[0]}].")
        return candidates[0]
    log.repair(line, f"The section {header} is not one of EPANET's and was skipped.")
    return ""
