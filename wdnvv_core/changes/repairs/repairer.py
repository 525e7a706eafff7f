"""What all repairs share: the IDs that EPANET can take, and the comparison of a row with its meaning."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Note, counted, listed, quoted
from wdnvv_core.changes.model_file import MAX_ID_BYTES, ModelFile, row_text, unique_id
from wdnvv_core.reading.epanet.fields import NUMBER
from wdnvv_core.reading.epanet.note_log import NoteLog
from wdnvv_core.reading.epanet.rows import InpRow

_ALIAS = re.compile(r"[nlpc]\d+")
_PLAIN_ID = re.compile(r'[^\s;"\[][^\s;]*')


class IdField(str):
    """A field that names something, and so must match exactly."""


class Repairer:
    def __init__(self, model: ModelFile) -> None:
        self.model, self._log = model, NoteLog()
        self._renamed: list[str] = []
        curve_rows = model.user_rows("CURVES")
        self.nodes = self.portable_ids(model.network.nodes.ids)
        self.links = self.portable_ids(model.network.links.ids)
        self.patterns = self.portable_ids(model.pattern_ids, MAX_ID_BYTES - 1)
        self.curves = self.portable_ids((row.fields[0] for row in curve_rows.values()), MAX_ID_BYTES - 1)
        self._aliases = {
            f"{letter}{index}": name
            for letter, names in (("n", self.nodes), ("l", self.links), ("p", self.patterns))
            for index, name in enumerate(names.values())
        }
        taken = set(map(str.casefold, self.curves.values()))
        for line, (alias, *_) in model.clean_rows("CURVES"):
            if line in curve_rows:
                self._aliases[alias] = self.curves[curve_rows[line].fields[0]]
            elif alias not in self._aliases:  # the curve of an old-style pump row
                self._aliases[alias] = IdField(unique_id(model.row_at(line).fields[0], "-curve", taken))

    def portable_ids(self, ids: Iterable[str], max_bytes: int = MAX_ID_BYTES) -> dict[str, IdField]:
        """For each ID, itself or, if it is too long or has spaces, another."""
        names = dict.fromkeys(ids)
        taken, portable = set(map(str.casefold, names)), {}
        for name in names:
            is_plain = _PLAIN_ID.fullmatch(name) and len(name.encode()) <= max_bytes
            portable[name] = IdField(name if is_plain else unique_id(name, "", taken))
            self._renamed += [] if is_plain else [f"{quoted(name)} is now {portable[name]}"]
        return portable

    def meanings(self, *sections: str) -> dict[int, list[list[str]]]:
        """By the user's line, the plain rows that our reader made of it."""
        rows = defaultdict(list)
        for section in sections:
            for line, fields in self.model.clean_rows(section):
                rows[line].append([self._aliases[f] if _ALIAS.fullmatch(f) else _short(f) for f in fields])
        return rows

    def plain_numbers(self, row: InpRow, start: int, stop: int | None = None) -> list[str] | None:
        """Some fields of a row as numbers that any program reads, or None if one is no number."""
        with suppress(NetworkFileError):
            values = [
                self.model.parse_state.numbers.parse(field, row.line, "value")
                for field in row.fields[start:stop]
            ]
            return [f"{value:.15g}" for value in values]
        return None

    def conform(self, row: InpRow, meaning: Sequence[str] | None, optional: Sequence[str] = ()) -> None:
        """Give the row these fields, or take it out for None. It may lack `optional` ones at its end."""
        if meaning is None:
            self.remove(row.line)
            return
        fields, defaults = list(meaning), list(optional)
        while defaults and len(fields) > len(row.fields) and _means(fields[-1], defaults.pop()):
            fields.pop()
        for at, written in enumerate(row.fields[: len(fields)]):
            fields[at] = written if _means(written, fields[at]) else fields[at]
        text = self.model.lines[row.line].partition(";")[0]
        if re.split(r"[ \t]+", text.strip(" \t")) != row.fields:  # quotation marks, or no-break spaces
            self.replace(row.line, [self.model.edited_row(InpRow(row.line, []), fields)])
        elif fields != row.fields:
            self.replace(row.line, [self.model.edited_row(row, fields)])

    def conform_all(self, row: InpRow, meanings: Sequence[Sequence[str]]) -> None:
        """Make the row as many rows as it means."""
        if len(meanings) == 1:
            self.conform(row, meanings[0])
        elif meanings:
            self.replace(row.line, [f";{self.model.lines[row.line]}", *map(row_text, meanings)])
        else:
            self.remove(row.line)

    def replace(self, line: int, texts: list[str]) -> None:
        self.model.lines.replace(line, texts)
        self.note(line, "This line was rewritten, so that EPANET and wntr read it as we do.")

    def remove(self, line: int) -> None:
        self.model.comment_out(line)
        self.note(
            line, "This line has no effect here, and other programs may trip on it. It is now a comment."
        )

    def note(self, line: int | None, text: str) -> None:
        self._log.repair(line, text)

    def notes(self) -> tuple[Note, ...]:
        if self._renamed:
            text = f"{counted(len(self._renamed), 'ID')} had spaces or too many characters for EPANET"
            self._log.warn(None, f"{text}: {listed(self._renamed)}.")
        return self._log.notes(with_lines=True)


def _means(written: str, plain: str) -> bool:
    """Whether every program reads the written field as the plain one."""
    if isinstance(plain, IdField) or written == plain:
        return written == plain
    if NUMBER.fullmatch(written) and NUMBER.fullmatch(plain):
        return f"{float(written):.15g}" == f"{float(plain):.15g}"
    return written.upper() == plain.upper()


def _short(field: str) -> str:
    return field.removesuffix(".0")
