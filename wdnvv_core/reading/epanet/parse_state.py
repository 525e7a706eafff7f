"""The state shared while one file is read: its IDs, its notes and the text that EPANET will get.

EPANET never sees the user's text. It gets numbers, known keywords and generated IDs, so no file name,
long ID or odd character can reach it. Each row ends in a comment with its line in the user's file.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import repeat

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.epanet.fields import NumberParser
from wdnvv_core.reading.epanet.note_log import NoteLog
from wdnvv_core.reading.epanet.rows import InpRow, InpTable
from wdnvv_core.reading.epanet.sections import Sections

_SECTION_ORDER = (
    *("OPTIONS", "TIMES", "PATTERNS", "CURVES", "JUNCTIONS", "RESERVOIRS", "PIPES", "PUMPS", "VALVES"),
    *("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES"),
)


class IdRegistry:
    """The IDs of one kind of object, in order of definition. All are defined before any is looked up."""

    def __init__(self, noun: str, log: NoteLog) -> None:
        self.noun = noun
        self.index: dict[str, int] = {}
        self.lines: list[int] = []
        self._log = log
        self._folded: dict[str, int | None] = {}

    def define(self, name: str, line: int) -> int:
        if not name:
            raise file_error(line, f"This {self.noun} has an empty ID.")
        if name in self.index:
            first, second = sorted((self.lines[self.index[name]], line))
            raise file_error(
                second, f"The {self.noun} ID {quoted(name)} is already used on line {first}. Rename one."
            )
        index = self.index[name] = len(self.lines)
        self.lines.append(line)
        return index

    def define_all(self, table: InpTable) -> range:
        names, lines = table.column(0), table.lines.tolist()
        indices = range(len(self.lines), len(self.lines) + len(names))
        if list(map(self.index.setdefault, names, indices)) != list(indices) or "" in self.index:
            self.index = {name: index for name, index in self.index.items() if index < indices.start}
            for name, line in zip(names, lines, strict=True):
                self.define(name, line)  # one at a time, to refuse the one at fault
        self.lines += lines
        return indices

    def find(self, name: str, line: int) -> int | None:
        """The index of an ID; failing that, of the only ID that differs from it just in case."""
        if name in self.index:
            return self.index[name]
        if not self._folded:
            for known_id, index in self.index.items():
                self._folded[known_id.casefold()] = None if known_id.casefold() in self._folded else index
        similar = self._folded.get(name.casefold())
        if similar is not None:
            text = f"{quoted(name)} was matched, ignoring case, to the {self.noun} of line "
            self._log.repair(line, f"{text}{self.lines[similar]}.")
        return similar

    def find_all(self, table: InpTable, position: int) -> Ints:
        """The index of the ID in each row, or -1."""
        names = table.column(position)
        indices = np.fromiter(map(self.index.get, names, repeat(-1)), np.int64, len(names))
        for k in np.flatnonzero(indices < 0).tolist():
            if (index := self.find(names[k], int(table.lines[k]))) is not None:
                indices[k] = index
        return indices

    def index_of(self, row: InpRow, position: int) -> int:
        """The index of an ID that the hydraulics cannot do without."""
        name = row.fields[position]
        index = self.find(name, row.line)
        if index is None:
            raise file_error(
                row.line, f"There is no {self.noun} {quoted(name)}. Define it, or correct the ID."
            )
        return index

    def indices_of(self, table: InpTable, position: int) -> Ints:
        indices = self.find_all(table, position)
        if (indices < 0).any():
            self.index_of(table.row(indices.argmin()), position)
        return indices

    def find_or_note(self, row: InpRow, position: int, label: str) -> int | None:
        """The index of an ID, or None and a note where the entry is left over from something deleted."""
        index = self.find(row.fields[position], row.line)
        if index is None:
            text = f"There is no {self.noun} {quoted(row.fields[position])}, so its {label} was skipped."
            self._log.repair(row.line, text)
        return index

    def known_rows(self, table: InpTable, position: int, label: str) -> tuple[InpTable, Ints]:
        """The rows whose ID exists, and its index for each. The others get a note."""
        indices = self.find_all(table, position)
        for k in np.flatnonzero(indices < 0):
            self.find_or_note(table.row(k), position, label)
        return table.where(indices >= 0), indices[indices >= 0]

    def alias(self, index: int) -> str:
        """The ID that EPANET is given."""
        return f"{self.noun[0]}{index}"

    def aliases(self, indices: Iterable[int]) -> list[str]:
        letter = self.noun[0]
        return [f"{letter}{index}" for index in indices]


class ParseState:
    """What the readers of the sections share."""

    def __init__(self, sections: Sections, log: NoteLog) -> None:
        self.sections = sections
        self.log = log
        self.numbers = NumberParser(sections, log)
        self.nodes = IdRegistry("node", log)
        self.links = IdRegistry("link", log)
        self.options: dict[str, InpRow] = {}
        """The value fields of each option that the file gives."""
        self.has_pressures = False
        """Whether any setting, condition or demand depends on the unit of pressure."""
        self.has_emitters = False
        self.closed_at_start: set[int] = set()
        self.commands: list[tuple[int, str | float]] = []
        """Each link that a control, a rule or a speed pattern acts on, and the status or setting it gets."""
        self._output_rows: dict[str, list[str]] = defaultdict(list)

    def write(self, section: str, line: int, *fields: str | float) -> None:
        self._output_rows[section].append(f"{' '.join(map(str, fields))} ;{line}")

    def write_all(self, section: str, lines: Ints, *columns: list[str]) -> None:
        if len(lines):
            comments = [f";{line}" for line in lines.tolist()]
            self._output_rows[section].append("\n".join(map(" ".join, zip(*columns, comments, strict=True))))

    def epanet_input(self) -> str:
        parts = [part for name in _SECTION_ORDER for part in (f"[{name}]", *self._output_rows[name])]
        return "\n".join([*parts, "[END]\n"])
