"""Lines to fields. Long sections are read a column at a time, which is many times faster than by row."""

import re
from collections.abc import Iterator, Set
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Ints

_COMMENT = re.compile(r";[^\n]*")
_FIELD = re.compile(r'"([^"]*)"|"([^;]*)|(;)|([^ \t;]+)')
_QUOTED_WORD = re.compile(r'"(?<![^ \t\n]")[^\s"]++"(?![^ \t\n])')
_UNUSUAL_SPACE = re.compile(r"[^\S \t\n]")


class InpRow(NamedTuple):
    line: int
    fields: list[str]


@dataclass(frozen=True, eq=False)
class InpTable:
    """Many rows of a section. Row k is `fields[starts[k]:][:counts[k]]`, from line `lines[k]`."""

    fields: np.ndarray
    starts: Ints
    counts: Ints
    lines: Ints

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[InpRow]:
        fields, ends = self.fields.tolist(), self.starts + self.counts
        for line, start, end in zip(self.lines.tolist(), self.starts.tolist(), ends.tolist(), strict=True):
            yield InpRow(line, fields[start:end])

    def row(self, index: int | np.integer) -> InpRow:
        return InpRow(
            int(self.lines[index]), self.fields[self.starts[index] :][: self.counts[index]].tolist()
        )

    def where(self, mask: Bools) -> "InpTable":
        return InpTable(self.fields, self.starts[mask], self.counts[mask], self.lines[mask])

    def column(self, position: int, default: str = "") -> list[str]:
        """One field of each row, or the default where the row ends before it."""
        present = self.counts > position
        column = self.fields[self.starts + position * present]
        column[~present] = default
        return list(column.tolist())


def table_of(text: str, lines: Ints, spaced_ids: Set[str]) -> InpTable:
    """The rows of a text whose lines have the given numbers. `spaced_ids` keep their unusual spaces."""
    unquoted = _COMMENT.sub("", text) if ";" in text else text
    if '"' in unquoted and '"' not in _QUOTED_WORD.sub("", unquoted):
        unquoted = unquoted.replace('"', "")
    if '"' in unquoted or (spaced_ids and has_unusual_spaces(unquoted)):
        rows = [split_line(line, spaced_ids) for line in text.split("\n")]
        fields = np.array(list(chain.from_iterable(rows)), dtype=object)
        counts = np.array([len(row) for row in rows])
        ends = np.cumsum(counts)
    else:
        fields = np.array(f"{unquoted}\n".replace("\n", " ; ").split(), dtype=object)
        ends = np.flatnonzero(fields == ";")
        counts = np.diff(ends, prepend=-1) - 1
    return InpTable(fields, ends - counts, counts, lines).where(counts > 0)


def field_spans(line: str) -> tuple[list[tuple[int, int]], int]:
    """Where each field of a line starts and ends, with its quotation marks, and where its comment starts."""
    spans: list[tuple[int, int]] = []
    for match in _FIELD.finditer(line):
        if match[3]:
            return spans, match.start()
        spans.append(match.span())
    return spans, len(line)


def has_unusual_spaces(text: str) -> bool:
    """Whether there are spaces, such as the no-break one, that do not separate fields for EPANET."""
    if text.isascii():
        return any(space in text for space in "\v\f\x1c\x1d\x1e\x1f")
    return bool(_UNUSUAL_SPACE.search(text))


def split_line(line: str, spaced_ids: Set[str] | None) -> list[str]:
    """A line's fields. Unusual spaces separate them too, except in `spaced_ids`, or if that is None."""
    if '"' not in line and line.isascii() and line.isprintable():
        return line.partition(";")[0].split()
    fields: list[str] = []
    for in_quotes, unclosed, comment, unquoted in _FIELD.findall(line):
        if comment:
            break
        if not unquoted:
            fields.append(in_quotes or unclosed)
        elif (word := unquoted.strip()) and (spaced_ids is None or word in spaced_ids):
            fields.append(word)
        else:
            fields += unquoted.split()
    return fields if any(fields) else []
