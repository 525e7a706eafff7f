"""A user's input file, edited row by row, with what our reader made of each row."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property

from wdnvv_core.changes.file_lines import FileLines
from wdnvv_core.network import Network
from wdnvv_core.reading.epanet.note_log import NoteLog
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.rows import InpRow, field_spans
from wdnvv_core.reading.epanet.sections import Sections

MAX_ID_BYTES = 31
"""EPANET's limit for a node or a link. EPANET 2.3 takes one less for a pattern or a curve."""


class ModelFile:
    def __init__(self, data: bytes, network: Network) -> None:
        self.network, self.lines = network, FileLines(data)
        self.sections = Sections(self.lines.text, NoteLog())
        self.parse_state = ParseState(self.sections, NoteLog())
        """For reading numbers and times as our reader does."""
        self.user_rows = cache(lambda *names: {row.line: row for row in self.sections.rows(*names)})
        """By line, the rows of some sections as the user wrote them."""
        self.clean_rows = cache(self._clean_rows)
        """A section's rows as EPANET gets them, with our aliases for IDs and the user's line numbers."""
        self._new_sections: dict[str, list[str]] = defaultdict(list)

    @cached_property
    def pattern_ids(self) -> list[str]:
        """In the order of their aliases."""
        return list(
            dict.fromkeys(row.fields[0] for row in self.user_rows("PATTERNS").values() if row.fields[0])
        )

    @property
    def has_leakage(self) -> bool:
        return any(float(size) for row in self.clean_rows("LEAKAGE") for size in row.fields[1:])

    @property
    def last_line(self) -> int:
        """The line before [END], or else the file's last."""
        return next((h.line - 1 for h in self.sections.headers if h.section == "END"), len(self.lines))

    def row_at(self, line: int) -> InpRow:
        return self.sections.row_of(self.lines[line], line)

    def number(self, value: float, digits: int = 10) -> str:
        """A number in the file's own notation, since one decimal point would make its commas unclear."""
        return f"{value:.{digits}g}".replace(
            ".", "," if self.parse_state.numbers.uses_decimal_commas else "."
        )

    def edited_row(self, row: InpRow, fields: Sequence[str]) -> str:
        """The row's line with these fields, and with its own spacing and comment."""
        text = self.lines[row.line]
        spans, comment_start = field_spans(text)
        if [text[start:end].strip('"') for start, end in spans] != row.fields:
            return f"{row_text(fields)} {text[comment_start:]}".rstrip()
        common = min(len(spans), len(fields))
        added = "".join(f" {row_text([field])}" for field in fields[common:])
        text = text[: spans[common - 1][1]] + added + text[spans[-1][1] :]
        for (start, end), old, new in reversed(list(zip(spans, row.fields, fields, strict=False))):
            if new != old:
                text = text[:start] + row_text([new]) + text[end:]
        return text

    def edit(self, row: InpRow, fields: Sequence[str]) -> None:
        if list(fields) != row.fields:
            self.lines.replace(row.line, [self.edited_row(row, fields)])

    def comment_out(self, line: int, instead: Iterable[str] = ()) -> None:
        """Turn a line into a comment, and put some lines after it."""
        self.lines.replace(line, [f";{self.lines[line]}", *instead])

    def append(self, section: str, texts: Iterable[str]) -> None:
        """Add lines after the section's last row. A section that is missing is made by `finish`."""
        headers = self.sections.headers
        if not (parts := [at for at, header in enumerate(headers) if header.section == section]):
            self._new_sections[section] += texts
            return
        line = headers[parts[-1] + 1].line - 1 if parts[-1] + 1 < len(headers) else len(self.lines)
        while not self.lines[line].strip():
            line -= 1
        self.lines.insert_after(line, texts)

    def finish(self) -> None:
        for section, texts in self._new_sections.items():
            if texts:
                self.lines.insert_after(self.last_line, [f"[{section}]", *texts, ""])
        self._new_sections.clear()

    def _clean_rows(self, section: str) -> list[InpRow]:
        text = self.network.epanet_input
        start = text.index(f"[{section}]\n") + len(section) + 3
        rows = (line.rpartition(";") for line in text[start : text.index("[", start)].splitlines())
        return [InpRow(int(line), fields.split()) for fields, _, line in rows]


def row_text(fields: Iterable[str]) -> str:
    """The fields as a row, in quotation marks where they need them."""
    return " ".join(field if re.fullmatch(r"[^\s;]+", field) else f'"{field}"' for field in fields)


def unique_id(stem: str, suffix: str, taken: set[str]) -> str:
    """An ID that EPANET can take and that differs in more than case from those `taken`, which it joins."""
    stem, count = re.sub(r'^\[|[\s;"]', "_", stem), 1
    while True:
        ending = f"{suffix}{count if count > 1 else ''}"
        name = stem.encode()[: MAX_ID_BYTES - 1 - len(ending)].decode(errors="ignore") + ending
        if name.casefold() not in taken:
            taken.add(name.casefold())
            return name
        count, suffix = count + 1, suffix or "_"
