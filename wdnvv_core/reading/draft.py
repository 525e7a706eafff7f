"""The state shared while one file is read: its IDs, its notes and the text that EPANET will get.

EPANET never sees the user's text. It gets numbers, known keywords and generated IDs, so no file name,
long ID or odd character can reach it. Each row ends in a comment with its line in the user's file.
"""

from collections import defaultdict

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.reading.fields import Values
from wdnvv_core.reading.sections import Row, Sections

_WRITING_ORDER = (
    *("OPTIONS", "TIMES", "PATTERNS", "CURVES", "JUNCTIONS", "RESERVOIRS", "PIPES", "PUMPS", "VALVES"),
    *("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES"),
)


class Registry:
    """The IDs of one kind of object, in order of definition."""

    def __init__(self, noun: str, notes: list[Note]) -> None:
        self.noun = noun
        self.index: dict[str, int] = {}
        self.lines: list[int] = []
        self._notes = notes
        self._folded: dict[str, list[int]] = defaultdict(list)

    def define(self, row: Row) -> int:
        name = row.fields[0]
        if not name:
            raise file_error(row.line, f"This {self.noun} has an empty ID.")
        if name in self.index:
            first, second = sorted((self.lines[self.index[name]], row.line))
            raise file_error(
                second, f"The {self.noun} ID {quoted(name)} is already used on line {first}. Rename one."
            )
        index = self.index[name] = len(self.lines)
        self.lines.append(row.line)
        self._folded[name.casefold()].append(index)
        return index

    def find(self, name: str, line: int) -> int | None:
        """The index of an ID; failing that, of the only ID that differs from it just in case."""
        if name in self.index:
            return self.index[name]
        similar = self._folded.get(name.casefold(), [])
        if len(similar) != 1:
            return None
        text = f"{quoted(name)} was matched, ignoring case, to the {self.noun} of line "
        self._notes.append(Note("repair", f"{text}{self.lines[similar[0]]}.", line))
        return similar[0]

    def need(self, row: Row, position: int) -> int:
        """The index of an ID that the hydraulics cannot do without."""
        name = row.fields[position]
        index = self.find(name, row.line)
        if index is None:
            raise file_error(
                row.line, f"There is no {self.noun} {quoted(name)}. Define it, or correct the ID."
            )
        return index

    def find_or_note(self, row: Row, position: int, what: str) -> int | None:
        """The index of an ID, or None and a note where the entry is left over from something deleted."""
        index = self.find(row.fields[position], row.line)
        if index is None:
            text = f"There is no {self.noun} {quoted(row.fields[position])}, so its {what} was skipped."
            self._notes.append(Note("repair", text, row.line))
        return index

    def alias(self, index: int) -> str:
        """The ID that EPANET is given."""
        return f"{self.noun[0]}{index}"


class Draft:
    def __init__(self, sections: Sections, notes: list[Note]) -> None:
        self.sections = sections
        self.notes = notes
        self.values = Values(sections, notes)
        self.nodes = Registry("node", notes)
        self.links = Registry("link", notes)
        self._written: dict[str, list[str]] = defaultdict(list)

    def write(self, section: str, line: int, *fields: str | float) -> None:
        self._written[section].append(f"{' '.join(map(str, fields))} ;{line}")

    def repaired(self, line: int, text: str) -> None:
        self.notes.append(Note("repair", text, line))

    def epanet_input(self) -> str:
        parts = ["\n".join([f"[{name}]", *self._written[name]]) for name in _WRITING_ORDER]
        return "\n".join([*parts, "[END]\n"])
