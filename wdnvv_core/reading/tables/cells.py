"""What a cell's text means: one of the model's IDs, or a number in some country's notation."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.notations import values_by_decimal_mark
from wdnvv_core.reading.tables.sheets import InputSheet, Row

_BLANK = re.compile(r"(?i)|[-–—?.]+|#?n/?a|n\.a\.?|nan|null|<null>|none|unknown|unk|tbd|tbc")
_NUMERIC_ID = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][+-]?\d{1,3})?", re.ASCII)
_CURRENCY = (
    r"(?:[A-Z]{0,3}[$€£¥₹₩₺₪₽]|zł|Kč|Ft|kr\.?|Fr\.?|lei|Rs\.?|\bR(?![^\W\d])|(?i:euros?)"
    r"|USD|EUR|GBP|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|JPY|CNY|INR|BRL|MXN|ZAR|TRY)"
)
_MONEY = re.compile(rf"^{_CURRENCY}|{_CURRENCY}$")
_CURRENCY_SIGNS = {"EUR": "€", "EURO": "€", "EUROS": "€", "GBP": "£", "USD": "$", "US$": "$"}
_NOT_A_NUMBER = "is not a number"
_AMBIGUOUS = "could have a decimal mark or a thousands separator"
_MAX_SLIP_SHARE = 0.1
_MIN_MAGNITUDE = 1e-30
"""Anything smaller is 0, since dividing by it could overflow."""


class IdFinder:
    """Finds IDs that a spreadsheet has changed: 007 to 7, 10 to 10.0, an apostrophe, another case."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.exact = {name: index for index, name in enumerate(ids)}

    def find(self, text: str) -> int | None:
        """The index of the ID that the text means; None if none fits, or several fit equally well."""
        if text in self.exact:
            return self.exact[text]
        if text[:1] in ("'", "="):
            text = re.sub(r"""^'(.*?)'?$|^="(.*)"$""", r"\1\2", text)
            if text in self.exact:
                return self.exact[text]
        matches = self._by_normal_form.get(_normal_form(text), [])
        return matches[0] if len(matches) == 1 else None

    @cached_property
    def _by_normal_form(self) -> dict[str | Decimal, list[int]]:
        by_form: dict[str | Decimal, list[int]] = {}
        for name, index in self.exact.items():
            by_form.setdefault(_normal_form(name), []).append(index)
        return by_form


def _normal_form(text: str) -> str | Decimal:
    """What is left of an ID without its case, its number format and the braces of a GUID."""
    number = re.sub(r",(?=0{1,2}$|\d+[eE])", ".", text) if "," in text else text
    if _NUMERIC_ID.fullmatch(number):
        return Decimal(number)
    return unicodedata.normalize("NFKC", text).casefold().strip("{}")


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or says so as people and databases do."""
    return not text[-1:].isdigit() and bool(_BLANK.fullmatch(text))


def currency_of(text: str) -> str:
    """The sign or code before or after an amount, if it has one."""
    currency = _MONEY.search(text)
    return _CURRENCY_SIGNS.get(currency[0].upper(), currency[0]) if currency else ""


class NumberColumn(NamedTuple):
    values: Floats
    """NaN for a blank, and for a cell that cannot be read."""
    problems: dict[int, str]
    """By row, why a cell cannot be read, in words that follow 'The cell' and do not quote it."""


class NumberReader:
    """Reads the numbers in some columns of a sheet.

    '1,500' has two meanings. It takes the one that the column's other cells show, or else the other
    columns', and is not read where they show neither or both. But money with its sign has no three
    decimals, and a comma-separated file has decimal points unless it shows otherwise.
    """

    def __init__(self, sheet: InputSheet, rows: Sequence[Row], columns: Iterable[int]) -> None:
        self._sheet, self._rows, self._columns = sheet, rows, list(columns)
        self._readings = lru_cache(100_000)(_readings)
        self._decimal_marks = cache(self._find_decimal_marks)

    def read(self, column: int) -> NumberColumn:
        cells = [row.cells[column] if column < len(row.cells) else "" for row in self._rows]
        if (values := _plain_numbers(cells)) is not None:
            return NumberColumn(values, {})
        values, problems = np.full(len(cells), np.nan), {}
        for at, (row, text) in enumerate(zip(self._rows, cells, strict=True)):
            if not is_blank(text):
                possible = {float(text)} if row.numbers >> column & 1 else self._possible_values(text, column)
                if len(possible) == 2:
                    problems[at] = _AMBIGUOUS
                elif not possible or not math.isfinite(value := possible.pop()):
                    problems[at] = _NOT_A_NUMBER
                else:
                    values[at] = value if abs(value) > _MIN_MAGNITUDE else 0.0
        return NumberColumn(values, problems)

    def _possible_values(self, text: str, column: int) -> set[float]:
        readings = self._readings(text)
        if len(values := set(readings.values())) < 2:
            return values
        marks = self._decimal_marks(column) or set().union(*map(self._decimal_marks, self._columns))
        if len(marks) == 1:
            return {readings[mark] for mark in marks}
        if _MONEY.search(text):
            return {max(values, key=abs)}
        return {readings["."]} if not marks and self._sheet.delimiter == "," and "." in text else values

    def _find_decimal_marks(self, column: int) -> set[str]:
        """The decimal marks that some cells of a column can only be read with, apart from a rare slip."""
        texts = (row[column] for row in self._rows if not row.numbers >> column & 1)
        readings = (self._readings(text) for text in texts if not text.isdigit())
        votes = Counter(mark for each in readings if len(each) == 1 for mark in each)
        return {mark for mark, count in votes.items() if count > _MAX_SLIP_SHARE * votes.total()}


def _plain_numbers(cells: Sequence[str]) -> Floats | None:
    """A column's numbers at once, if it has only digits and a mark that some cell shows to be decimal."""
    text = "\n".join(cells) + "\n"
    mark = "," if "," in text else "."
    if not re.fullmatch(rf"(?:(?:-?[0-9]{{1,30}}(?:[{mark}][0-9]{{1,25}})?)?\n)*+", text):
        return None
    if mark in text and not re.search(rf"(?m)[{mark}](?![0-9]{{3}}$)|^-?(?:0|[0-9]{{4,}})[{mark}]", text):
        return None
    plain = text.replace(",", ".").split("\n")[:-1]
    return np.array([float(cell or "nan") for cell in plain]) if len(plain) == len(cells) else None


def _readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that it can be read with."""
    if len(text) > 60:
        return {}
    if text.isascii() and text.isdigit():
        return dict.fromkeys(".,", float(text))
    text = unicodedata.normalize("NFKC", text).replace("−", "-").lstrip("'")
    text = re.sub(r"[.,][-–]+$", "", _MONEY.sub("", text).strip())
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    return values_by_decimal_mark(text)
