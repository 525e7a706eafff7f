"""Numbers and sums of money as people type them. assets/client/inputs/quantities.js reads the dashboard's."""

import re
from decimal import Decimal

import typer

from wdnvv_core.base.notes import quoted

_SIZES = {"": 1, "k": 10**3, "thousand": 10**3, "m": 10**6, "million": 10**6, "bn": 10**9, "billion": 10**9}
_MONEY = re.compile(rf"([£$€¥₹]?) ?([\d.,' ]*\d) ?({'|'.join(_SIZES)}) ?([£$€¥₹]?)", re.IGNORECASE)


def parse_number(text: str) -> float:
    """2,000,000 has one meaning, but 2,000 has two."""
    grouped = re.fullmatch(r"\d{1,3}([, ']\d{3}){2,}", text)
    try:
        return float(re.sub("[, ']", "", text) if grouped else text)
    except ValueError:
        raise typer.BadParameter(f"{quoted(text)} is not a clear number. Write it like 250000.") from None


def parse_money(text: str) -> float:
    """From 250000, 300k, 1.5M or £1,500,000. A small m without a currency may mean metres, and is refused."""
    match = _MONEY.fullmatch(text.strip())
    if not match or (match[3] == "m" and not (match[1] or match[4])):
        return parse_number(text)
    sign, digits, size, _ = match.groups()
    if sign in ("£", "$") and re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d+)?", digits):
        digits = digits.replace(",", "")  # no one writes these currencies with a decimal comma
    return float(Decimal(repr(parse_number(digits))) * _SIZES[size.lower()])
