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
_ODD_SPACE = re.compile(r"[^\S \t\n]")


class InpRow(NamedTuple):
    line: int
    fields: list[str]


@dataclass(frozen=True, eq=False)
class InpTable:
    """Row k is `fields[starts[k]:][:counts[k]]`, from line `lines[k]` of the user's file."""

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

    def where(self, chosen: Bools) -> "InpTable":
        return InpTable(self.fields, self.starts[chosen], self.counts[chosen], self.lines[chosen])

    def column(self, position: int, default: str = "") -> list[str]:
        """One field of each row, or the default where the row ends before it."""
        present = self.counts > position
        column = self.fields[self.starts + position * present]
        column[~present] = default
        return list(column.tolist())


def table_of(text: str, lines: Ints, unbroken: Set[str]) -> InpTable:
    """The rows of a text whose lines have the given numbers. `unbroken` fields keep their odd spaces."""
    bare = _COMMENT.sub("", text) if ";" in text else text
    if '"' in bare and '"' not in _QUOTED_WORD.sub("", bare):
        bare = bare.replace('"', "")
    if '"' in bare or (unbroken and has_odd_spaces(bare)):
        rows = [split_line(line, unbroken) for line in text.split("\n")]
        fields = np.array(list(chain.from_iterable(rows)), dtype=object)
        counts = np.array([len(row) for row in rows])
        ends = np.cumsum(counts)
    else:
        fields = np.array(f"{bare}\n".replace("\n", " ; ").split(), dtype=object)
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


def has_odd_spaces(text: str) -> bool:
    """Whether there are spaces, such as the no-break one, that do not separate fields for EPANET."""
    if text.isascii():
        return any(space in text for space in "\v\f\x1c\x1d\x1e\x1f")
    return bool(_ODD_SPACE.search(text))


def split_line(line: str, unbroken: Set[str] | None) -> list[str]:
    """Odd spaces separate fields too, except inside the `unbroken` ones, or inside any if that is None."""
    if '"' not in line and line.isascii() and line.isprintable():
        return line.partition(";")[0].split()
    fields: list[str] = []
    for in_quotes, unclosed, comment, bare in _FIELD.findall(line):
        if comment:
            break
        if not bare:
            fields.append(in_quotes or unclosed)
        elif (word := bare.strip()) and (unbroken is None or word in unbroken):
            fields.append(word)
        else:
            fields += bare.split()
    return fields if any(fields) else []
