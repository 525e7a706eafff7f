"""The apostrophe that stops a spreadsheet from running a CSV cell as a formula, and its removal."""

import re

_FORMULA = re.compile(r"'*(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")
"""East Asian Excel takes the full-width signs too. Leading apostrophes count, so the guard can be undone."""
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def _needs_guard(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _SIGNED_NUMBER.fullmatch(text)


def guard_formula(text: str) -> str:
    """The text, after an apostrophe if it starts like a formula: =1+1 and -V509, but not -12."""
    return f"'{text}" if _needs_guard(text) else text


def unguard_formula(text: str) -> str:
    """The inverse of `guard_formula`. Any other apostrophe stays, as in 's-Hertogenbosch."""
    return text[1:] if text.startswith("'") and _needs_guard(text[1:]) else text
