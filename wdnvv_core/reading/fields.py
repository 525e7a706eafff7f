"""Single fields: numbers, keywords and times, with a repair where only one reading is possible."""

import re
from collections.abc import Iterable
from functools import cached_property

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.reading.sections import Row, Sections

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_TIME = re.compile(r"(\d+\.?\d*|\.\d+)(?::(\d+))?(?::(\d+))? ?([A-Z]*)", re.ASCII)
_TIME_UNITS = {"SEC": 1, "MIN": 60, "HOU": HOUR, "HR": HOUR, "DAY": DAY}
_LARGEST = 1e20
_LONGEST = 20 * 365 * DAY


def keyword(field: str, choices: Iterable[str]) -> str | None:
    """The first choice that the field starts with, in any case, which is how EPANET matches."""
    upper = field.upper()
    return next((choice for choice in choices if upper.startswith(choice)), None)


def is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field) or _DECIMAL_COMMA.fullmatch(field))


def require(row: Row, count: int, layout: str) -> None:
    """Refuse a row that is too short, saying what it should hold."""
    if len(row.fields) < count:
        hint = " Separate values with spaces or tabs, not commas." if "," in row.fields[0] else ""
        raise file_error(row.line, f"{quoted(' '.join(row.fields))} is incomplete. Write: {layout}.{hint}")


def choice(row: Row, index: int, choices: Iterable[str], what: str) -> str:
    choices = tuple(choices)
    found = keyword(row.fields[index], choices)
    if found is None:
        raise file_error(
            row.line, f"{quoted(row.fields[index])} is not {what}. Use one of {', '.join(choices)}."
        )
    return found


def epanet_time(seconds: int) -> str:
    return f"{seconds // HOUR}:{seconds % HOUR // 60:02d}:{seconds % 60:02d}"


class Values:
    """Reads the numbers and times of one file. The file as a whole settles what a comma means."""

    def __init__(self, sections: Sections, notes: list[Note]) -> None:
        self._sections = sections
        self._notes = notes

    def number(self, row: Row, index: int, what: str) -> float:
        field = row.fields[index]
        text = field if _NUMBER.fullmatch(field) else self._repaired(field, row.line, what)
        if field[-4:-3] == "." and _MAYBE_THOUSANDS.fullmatch(field) and self._decimal_marks == {","}:
            raise file_error(row.line, self._ambiguous(field, what))
        value = float(text)
        if abs(value) > _LARGEST:
            raise file_error(row.line, f"The {what} {quoted(field)} is too large to be meant.")
        return value

    def optional(self, row: Row, index: int, what: str) -> float:
        """A number that counts as 0 when the row ends before it."""
        return self.number(row, index, what) if index < len(row.fields) else 0.0

    def positive(self, row: Row, index: int, what: str) -> float:
        value = self.number(row, index, what)
        if value <= 0:
            raise file_error(row.line, f"The {what} of {quoted(row.fields[0])} must be above zero.")
        return value

    def seconds(self, row: Row, index: int) -> int:
        """The time written in the rest of the row: '1.5', '1:30', '90 MIN' or '1:30 PM'."""
        written = " ".join(row.fields[index : index + 2])
        text = written.upper().replace("A.M.", "AM").replace("P.M.", "PM")
        if _DECIMAL_COMMA.fullmatch(first := text.partition(" ")[0]):
            text = text.replace(first, self._repaired(first, row.line, "time"))
        if match := _TIME.fullmatch(text):
            amount = float(match[1]) + float(match[2] or 0) / 60 + float(match[3] or 0) / HOUR
            unit = keyword(match[4] or "HOU", _TIME_UNITS)
            if match[4] == "PM" and 13 <= amount < 24:
                self._notes.append(Note("repair", f"{quoted(written)} was read as a 24-hour time.", row.line))
                return round(amount * HOUR)
            if match[4] in ("AM", "PM") and amount < 13:
                return round((amount % 12 + 12 * (match[4] == "PM")) * HOUR)
            if unit and (match[2] is None or _TIME_UNITS[unit] == HOUR):
                if amount * _TIME_UNITS[unit] > _LONGEST:
                    raise file_error(row.line, f"The time {quoted(written)} is too long to be meant.")
                return round(amount * _TIME_UNITS[unit])
        raise file_error(row.line, f"{quoted(written)} is not a time. Write it as 6:30, 6:30 PM or 90 MIN.")

    def _repaired(self, field: str, line: int, what: str) -> str:
        text = field.replace("\u2212", "-")
        if _DECIMAL_COMMA.fullmatch(text):
            if _MAYBE_THOUSANDS.fullmatch(text) and self._decimal_marks != {","}:
                raise file_error(line, self._ambiguous(field, what))
            text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text):
            raise file_error(line, f"The {what} {quoted(field)} is not a number. Write it like 1234.5.")
        mark = "A decimal comma was read as a point." if "," in field else "A typeset minus was read as '-'."
        self._notes.append(Note("repair", mark, line))
        return text

    @staticmethod
    def _ambiguous(field: str, what: str) -> str:
        whole, decimal = re.sub("[.,]", "", field), field.replace(",", ".")
        return (
            f"The {what} {quoted(field)} could mean {whole} or {decimal}. "
            "Write all numbers with a decimal point and no thousands separator."
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Which of '.' and ',' the file uses in a way that cannot be a thousands separator."""
        marks: set[str] = set()
        for name, rows in self._sections.items():
            first_value = {"PIPES": 3, "PUMPS": 3, "VALVES": 3, "TITLE": 1, "TAGS": 3}.get(name, 1)
            for row in rows:
                for field in row.fields[first_value:]:
                    for mark in {".", ","} - marks:
                        if mark in field and is_number(field) and not _MAYBE_THOUSANDS.fullmatch(field):
                            marks.add(mark)
                if len(marks) == 2:
                    return marks
        return marks
