"""A CSV file as people really save it, with any separator, code page, title rows and stray quotes."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import Note, listed
from wdnvv_core.reading.tables import limits
from wdnvv_core.reading.tables.heads import bare_head, head_key
from wdnvv_core.reading.tables.limits import check_size
from wdnvv_core.reading.tables.sheets import (
    HEADER_ROWS,
    InputSheet,
    Row,
    RowBuilder,
    Spellings,
    with_joined_header,
)

_DELIMITERS = "\t;|,"
_MAX_USUAL_CELL_LINES = 10
"""A cell with more lines gets a warning."""
_MAX_REREADS = 20
"""Stray quotation marks may make us read the file this many times over."""


def read_csv(text: str, name: str, spellings: Spellings, notes: list[Note]) -> InputSheet:
    """The file's rows. Known heads help to find the delimiter."""
    if declared := re.match(r'(?i)"?sep=([^"\n])"?[,;\t ]*(?=\n|\Z)', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        known = {head_key(head) for field, heads in spellings.items() for head in (field, *heads)}
        delimiter = max(_DELIMITERS, key=lambda mark: _delimiter_score(text[:100_000], mark, known))
    check_size(name, cells=text.count(delimiter) + text.count("\n"))
    records, builder, rows = _CsvRecords(text, delimiter), RowBuilder(), list[Row]()
    for line, cells in records:
        if any(cells) and (row := builder.from_texts(line, cells)).cells:
            if len(row.cells) > limits.MAX_COLUMNS or len(rows) > limits.MAX_ROWS:
                check_size(name, len(rows), len(row.cells))
            rows.append(row)
    return InputSheet("", with_joined_header(rows), delimiter, notes=(*notes, *records.notes()))


def _delimiter_score(text: str, delimiter: str, known: set[str]) -> tuple[int, int]:
    """How many known heads this delimiter brings out, and how many rows it splits."""
    rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    split = [cells for cells in islice(rows, 500) if len(cells) > 1]
    keys = ({head_key(bare_head(cell)) for cell in cells} for cells in split[:HEADER_ROWS])
    return max((len(row & known) for row in keys), default=0), len(split)


class _CsvRecords:
    """Each record's first line and its cells.

    A quotation mark that is never closed, or only by another stray one, would swallow the rows between. It is
    ignored, and reading goes on with the next line.
    """

    def __init__(self, text: str, delimiter: str) -> None:
        self._lines, self._delimiter = [*text.split("\n"), ""], delimiter
        self._stray_quotes: list[int] = []
        self._long_cells: list[int] = []

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        lines, done, reread = self._lines, 0, 0
        while done < len(lines):
            start = done
            reader = self._reader(lines[at] + "\n" for at in range(done, len(lines)))
            with suppress(csv.Error):  # a cell of over 131,072 characters
                for cells in reader:
                    end = start + reader.line_num
                    if end > done + 1 and self._swallows_rows(lines[done:end]):
                        break
                    if end > done + _MAX_USUAL_CELL_LINES:
                        self._long_cells.append(done + 1)
                    yield done + 1, cells
                    done = end
            if done < len(lines):
                reread += start + reader.line_num - done
                if len(lines[done]) > csv.field_size_limit() or reread > _MAX_REREADS * len(lines) + 10**6:
                    raise file_error(done + 1, "A quotation mark is not closed, or a cell is far too long.")
                done += 1
                self._stray_quotes.append(done)
                yield done, self._cells_of_line(lines[done - 1])

    def notes(self) -> Iterator[Note]:
        for lines, text in (
            (self._stray_quotes, "A quotation mark that is not closed in its row was ignored."),
            (
                self._long_cells,
                f"A cell in quotation marks runs over more than {_MAX_USUAL_CELL_LINES} lines. "
                "If they are rows, remove the marks.",
            ),
        ):
            if lines:
                also = f" Also on line {listed([str(line) for line in lines[1:]])}." if lines[1:] else ""
                yield Note("warning", text + also, lines[0])

    def _reader(self, lines: Iterator[str] | Sequence[str], strict: bool = False) -> Any:
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=strict)

    def _cells_of_line(self, line: str) -> list[str]:
        """The cells of one line, without regard to a quotation mark that it leaves open."""
        *cells, last = next(self._reader([line + "\n"])) or [""]
        return [*cells, *(last.split(self._delimiter) if last.endswith("\n") else [last])]

    def _swallows_rows(self, lines: Sequence[str]) -> bool:
        """Whether these lines of one record are malformed as that, or look like rows of their own.

        Rows have as many cells as each other, and digits in the same ones. The lines of an address do not.
        """
        try:
            list(self._reader(lines, strict=True))
        except csv.Error:
            return True
        first, *others = (self._cells_of_line(line) for line in lines[:100] if line.strip())
        keys = [at for at, cell in enumerate(first) if _is_code(cell)]
        alike = sum(
            len(cells) == len(first) > 1 and 2 * sum(_is_code(cells[at]) for at in keys) > len(keys)
            for cells in others
        )
        return 3 * alike >= 2 * len(others) > 0


def _is_code(cell: str) -> bool:
    """Whether it is one word with a digit, such as an ID or a number."""
    return bool(re.fullmatch(r"[^\s\d]*+\d\S*", cell.strip()))
