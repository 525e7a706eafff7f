"""What a column holds, judged from a sample of its cells. Each `holds_…` gives its fit as a field."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.tables.cells import currency_of, is_blank
from wdnvv_core.reading.tables.dates import read_dates
from wdnvv_core.reading.tables.heads import bare_head, column_letters, head_key, words_of
from wdnvv_core.reading.tables.shapes import is_shape_text

VETO = -1.0
"""The score of a head, or the fit of contents, that rules a column out."""
ID_WORD = "(id|ident|identifier|guid|no|nr|num|number|nummer|numero|ref|reference|code|key|tag)$"
TIME_WORD = r"date|datum|fecha|time|year|jahr|annee|dat$|\b(data|dt|day|on|at|when|yr|ano)\b"
MEASURE_WORD = r"len|diam|size|year|date|month|elev|depth|turns|age$|^[xyz]$"
NUMBER = re.compile(r"[-+−]?[\d.,'’\s]*\d([eE][-+]?\d+)?")
_SAMPLE_SIZE = 300


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """A column's head and cells, with the statistics that it is judged by."""

    index: int
    head: str
    cells: Sequence[str]

    @property
    def letter(self) -> str:
        return column_letters(self.index)

    @property
    def title(self) -> str:
        return quoted(self.head) if self.head else f"column {self.letter}"

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def sample(self) -> list[str]:
        """Cells that are not blank, from the whole height of the column."""
        return self._spread or [cell for cell in islice(self.counts, _SAMPLE_SIZE) if not is_blank(cell)]

    @property
    def filled_share(self) -> float:
        return len(self._spread) / max(len(self._every_nth), 1)

    @cached_property
    def distinct_count(self) -> int:
        return len(self.counts) - sum(map(is_blank, set(self._every_nth)))

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it runs 1, 2, 3…, of which a few may have been deleted."""
        top = self.cells[:_SAMPLE_SIZE]
        numbers = [int(cell) for cell in top if cell.isdecimal() and len(cell) < 12]
        if len(numbers) < max(2, 0.9 * len(top)):
            return False
        steps = [after - before for before, after in pairwise(numbers)]
        return min(steps) > 0 and steps.count(1) >= 0.7 * len(steps) and numbers[0] <= 2

    @cached_property
    def date_fit(self) -> float:
        """1 for whole dates and 0.6 for years. Other plain numbers are days only if the head says so."""
        is_timed = self.head_matches(TIME_WORD)
        plain = r"\d{4,}([.,]\d+)?" if is_timed else r"(18|19|20)\d\d(\d{4})?([.,]0+)?|\d{12,13}"
        texts = [
            text
            for text in self.sample
            if re.fullmatch(plain, text.lstrip("-")) or not re.fullmatch(r"-?\d*[.,]?\d+", text)
        ]
        if not texts or not self.share(re.compile(r"\d\d").search):
            return 0.0
        dates = read_dates(texts)
        is_year = re.compile(r"\D{0,5}\d{4}[-/.,\d]{0,5}\D{0,2}").fullmatch
        fits = [
            1 if whole else 0.6 * bool(is_year(t)) for t, whole in zip(texts, dates.is_whole, strict=True)
        ]
        readable = sum(fit for row, fit in enumerate(fits) if row not in dates.problems)
        return readable / len(self.sample)

    def head_matches(self, pattern: str) -> bool:
        """Whether a regular expression is in the head's key, with or without its remark, or in its words."""
        return any(re.search(pattern, form) for form in self._head_forms)

    def share(self, test: Callable[[str], object]) -> float:
        return sum(bool(test(cell)) for cell in self.sample) / max(len(self.sample), 1)

    @cached_property
    def _head_forms(self) -> set[str]:
        return {head_key(self.head), head_key(bare_head(self.head)), " ".join(words_of(self.head))}

    @cached_property
    def _every_nth(self) -> Sequence[str]:
        return self.cells[:: len(self.cells) // _SAMPLE_SIZE + 1]

    @cached_property
    def _spread(self) -> list[str]:
        return [cell for cell in self._every_nth if not is_blank(cell)]


def holds_anything(column: ColumnProfile) -> float:
    return 1.0


def holds_numbers(column: ColumnProfile) -> float:
    return column.share(lambda cell: NUMBER.fullmatch(cell) or currency_of(cell))


def holds_counts(column: ColumnProfile) -> float:
    return column.share(re.compile(r"\d{1,3}([.,]0+)?").fullmatch)


def holds_dates(column: ColumnProfile) -> float:
    return column.date_fit


def holds_shapes(column: ColumnProfile) -> float:
    return float(any(map(is_shape_text, column.sample[:10])))


def holds_own_ids(column: ColumnProfile) -> float:
    """The fit as the rows' own IDs. Telling the rows apart counts double and outweighs the head."""
    filled = column.filled_share * len(column.cells)
    if column.distinct_count > 0.8 * len(column.cells):
        return 2.0
    return 1.0 if filled and (2 * column.distinct_count > filled or filled == 2) else VETO


def resembles_counts(column: ColumnProfile, usual: str = "1") -> bool:
    """Whether it holds small whole numbers, often the `usual` one and sometimes above 1."""
    return (
        holds_counts(column) > 0.95
        and column.share(lambda cell: re.fullmatch(rf"{usual}([.,]0+)?", cell)) >= 0.3
        and any(re.match(r"[2-9]|\d\d", cell) for cell in column.counts)
        and not column.head_matches(f"{ID_WORD}|{MEASURE_WORD}|zone|priority|type|class|floor|area")
    )
