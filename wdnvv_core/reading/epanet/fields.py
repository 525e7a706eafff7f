"""Numbers and keywords, with a repair where only one reading is possible."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.epanet.note_log import NoteLog
from wdnvv_core.reading.epanet.rows import InpRow, InpTable
from wdnvv_core.reading.epanet.sections import LINK_SECTIONS, USED_SECTIONS, Sections

NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?", re.ASCII)
_HEXADECIMAL = re.compile(r"[-+]?0x(?=\.?[\da-f])[\da-f]*+\.?[\da-f]*+(p[-+]?\d++)?", re.ASCII | re.I)
_WITH_SYMBOL = re.compile(rf"({NUMBER.pattern})[^\0-\x7f][^0-9]*+", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[-+]?\d*+,\d++([eE][-+]?\d++)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_MAX_MAGNITUDE = 1e20
_MAX_NUMBER_CHARACTERS = 32
"""A number up to this long is passed on to EPANET as it was written."""


class ParsedNumbers(NamedTuple):
    values: Floats
    texts: list[str]
    """The same numbers, fit for EPANET."""


def keyword(field: str, choices: Iterable[str]) -> str | None:
    """The first choice that the field starts with, in any case, which is how EPANET matches."""
    upper = field.upper()
    for choice in choices:
        if upper.startswith(choice):
            return choice
    return None


def is_number(field: str) -> bool:
    return bool(NUMBER.fullmatch(field) or _DECIMAL_COMMA.fullmatch(field) or _HEXADECIMAL.fullmatch(field))


def require_fields(row: InpRow, count: int, layout: str) -> None:
    """Refuse a row that is too short, saying what it should hold."""
    if len(row.fields) < count:
        hint = " Separate values with spaces or tabs, not commas." if "," in row.fields[0] else ""
        raise file_error(row.line, f"{quoted(' '.join(row.fields))} is incomplete. Write: {layout}.{hint}")


def require_fields_in_all(table: InpTable, count: int, layout: str) -> None:
    for row in table.where(table.counts < count) if (table.counts < count).any() else ():
        require_fields(row, count, layout)


def choice(row: InpRow, index: int, choices: Iterable[str], label: str) -> str:
    """The keyword that a field must be one of."""
    matched = keyword(row.fields[index], choices)
    if matched is None:
        raise file_error(
            row.line, f"{quoted(row.fields[index])} is not {label}. Use one of {', '.join(choices)}."
        )
    return matched


class NumberParser:
    """Reads the numbers of one file. The file as a whole decides what a comma means."""

    def __init__(self, sections: Sections, log: NoteLog) -> None:
        self._sections = sections
        self._log = log

    def parse(self, field: str, line: int, label: str) -> float:
        if not NUMBER.fullmatch(field):
            value = self._repaired_number(field, line, label)
        elif field[-4:-3] == "." and self.uses_decimal_commas and _MAYBE_THOUSANDS.fullmatch(field):
            raise file_error(line, self._ambiguity_message(field, label))
        else:
            value = float(field)
        if abs(value) > _MAX_MAGNITUDE:
            raise file_error(line, f"The {label} {quoted(field)} is too large to be meant.")
        return value

    def number(self, row: InpRow, index: int, label: str) -> float:
        return self.parse(row.fields[index], row.line, label)

    def optional(self, row: InpRow, index: int, label: str) -> float:
        """A number that counts as 0 when the row ends before it."""
        return self.number(row, index, label) if index < len(row.fields) else 0.0

    def positive(self, row: InpRow, index: int, label: str) -> float:
        value = self.number(row, index, label)
        if value <= 0:
            raise file_error(row.line, f"The {label} of {quoted(row.fields[0])} must be above zero.")
        return value

    def column(self, table: InpTable, position: int, label: str) -> ParsedNumbers:
        """A number from each row, or 0 where the row ends before it."""
        return self.parse_all(table.column(position, "0"), table.lines, label)

    def parse_all(self, fields: list[str], lines: np.ndarray, label: str) -> ParsedNumbers:
        values = self.plain_values(fields)
        if values is not None and max(map(len, fields), default=0) <= _MAX_NUMBER_CHARACTERS:
            return ParsedNumbers(values, fields)
        numbers = [self.parse(field, line, label) for field, line in zip(fields, lines.tolist(), strict=True)]
        return ParsedNumbers(np.array(numbers), list(map(str, numbers)))

    def or_nan(self, table: InpTable, position: int) -> Floats:
        """A number from each row, or NaN where there is no clear one."""
        fields = table.column(position, "?")
        if (values := self.plain_values(fields)) is None:
            values = np.full(len(fields), np.nan)
            for index, line in enumerate(table.lines.tolist()):
                with suppress(NetworkFileError):
                    values[index] = self.parse(fields[index] or "?", line, "value")
        return values

    def plain_values(self, fields: list[str]) -> Floats | None:
        """The numbers, if none of them needs a repair or a refusal."""
        joined = "".join(fields).encode()
        if joined.translate(None, b"0123456789+-.eE") or (b"." in joined and self.uses_decimal_commas):
            return None
        try:
            values = np.fromiter(map(float, fields), float, len(fields))
        except ValueError:
            return None
        return values if (np.abs(values) <= _MAX_MAGNITUDE).all() else None

    def _repaired_number(self, field: str, line: int, label: str) -> float:
        text = field.replace("\u2212", "-")
        if _DECIMAL_COMMA.fullmatch(text):
            if _MAYBE_THOUSANDS.fullmatch(text) and not self.uses_decimal_commas:
                raise file_error(line, self._ambiguity_message(field, label))
            text, repair = text.replace(",", "."), "A decimal comma was read as a point."
        elif NUMBER.fullmatch(text):
            repair = "A typeset minus was read as '-'."
        elif _HEXADECIMAL.fullmatch(text):
            self._log.repair(line, "A number that starts with 0x was read as hexadecimal, as in EPANET.")
            with suppress(OverflowError):
                return float.fromhex(text)
            return np.inf
        elif with_symbol := _WITH_SYMBOL.fullmatch(text):
            text, repair = with_symbol[1], "A symbol after a number was ignored, as in EPANET."
        elif not text:
            text, repair = "0", "An empty field was read as 0, as in EPANET."
        else:
            raise file_error(line, f"The {label} {quoted(field)} is not a number. Write it like 1234.5.")
        self._log.repair(line, repair)
        return float(text)

    @staticmethod
    def _ambiguity_message(field: str, label: str) -> str:
        whole, decimal = re.sub("[.,]", "", field), field.replace(",", ".")
        return (
            f"The {label} {quoted(field)} could mean {whole} or {decimal}. "
            "Write all numbers with a decimal point and no thousands separator."
        )

    @cached_property
    def uses_decimal_commas(self) -> bool:
        """Whether ',' and never '.' is used in a way that cannot be a thousands separator."""
        if not any(self._sections.contains(name, ",") for name in USED_SECTIONS if name != "TITLE"):
            return False
        return not self._has_decimal(".") and self._has_decimal(",")

    def _has_decimal(self, mark: str) -> bool:
        return any(
            mark in field and is_number(field) and not _MAYBE_THOUSANDS.fullmatch(field)
            for name in USED_SECTIONS
            if name not in ("TITLE", "TAGS", "BACKDROP") and self._sections.contains(name, mark)
            for row in self._sections.rows(name)
            for field in row.fields[3 if name in LINK_SECTIONS else 1 :]
        )
