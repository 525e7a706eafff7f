"""Comparing column heads however they are spelt, and joining a header of two rows."""

import re
import unicodedata
from collections.abc import Sequence

_TOTAL = re.compile(r"(grand)?totale?s?|all|sum|summe|gesamt|totaal|insgesamt")
_NUMBER = re.compile(r"[^\w\s]?\s?[-+]?\d[\d.,/: -]*")
_YEAR = re.compile(r"(19|20)\d\d([-/]\d+)?")


def head_key(head: str) -> str:
    """The head without case, accents, spaces and punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKD", head[:200].casefold()) if char.isalnum())


def bare_head(head: str) -> str:
    """The head without the unit or remark after it, in brackets or behind a comma or the word 'in'."""
    return re.sub(r"(?is)(?<=\S)\s*([(\[]|, |\sin\s).*", "", head[:200])


def words_of(text: str) -> list[str]:
    """The words in lower case and without accents. 'BreakRate/km' has four: the stroke is one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=\d)[, ](?=000)", "", text[:200]))
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced.casefold()) if not unicodedata.combining(c)
    )
    return re.findall(r"[0-9]+(?:\.[0-9]+)?|[^\W\d_]+|/", plain)


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column: A for 0, AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def joined_heads(rows: Sequence[Sequence[str]], merged: Sequence[range] = ()) -> list[str] | None:
    """One row of heads, if of these three rows the first has group heads over those of the second.

    Under 'Breaks', 'Joint' becomes 'Joint (Breaks)' and 'Total' becomes 'Breaks'. `merged` has the columns of
    the first row's merged cells. A CSV file has lost those, and shows a group by the blanks after its head.
    """
    width = max(map(len, rows))
    upper, lower, data = ([*row, *[""] * (width - len(row))] for row in rows)
    if any(_NUMBER.fullmatch(cell) and not _YEAR.fullmatch(cell) for cell in (*upper, *lower)):
        return None
    groups = [range(span.start, min(span.stop, width)) for span in merged or _spans_of_blanks(upper, lower)]
    groups = [
        group for group in groups if len(group) > 1 and upper[group[0]] and all(lower[k] for k in group)
    ]
    if not merged:
        groups = [group for group in groups if any(_NUMBER.fullmatch(data[k]) for k in group)]
    single = set(range(width)).difference(*groups)
    if not groups or any(upper[k] and lower[k] not in ("", upper[k]) for k in single):
        return None
    is_title = groups[0].start == 0 and sum(map(bool, upper)) == 1
    if is_title or not (merged or any(upper[k] for k in single)):
        return None
    heads = [above or below for above, below in zip(upper, lower, strict=True)]
    for group in groups:
        for k in group:
            is_total = _TOTAL.fullmatch(head_key(lower[k]))
            heads[k] = upper[group[0]] if is_total else f"{lower[k]} ({upper[group[0]]})"
    return heads


def _spans_of_blanks(upper: Sequence[str], lower: Sequence[str]) -> list[range]:
    """The columns of each upper head and of the blanks after it that have a lower head."""
    stops = [k for k in range(len(upper)) if upper[k] or not lower[k]]
    return [range(start, stop) for start, stop in zip(stops, [*stops[1:], len(upper)], strict=False)]
