"""Which setting a row of [OPTIONS] or [TIMES] means."""

import difflib

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.epanet.draft import Draft
from wdnvv_core.reading.epanet.fields import is_number, keyword
from wdnvv_core.reading.epanet.table import InpRow

_WITHOUT_HYDRAULICS = {
    "OPTIONS": ("QUAL", "DIFF", "TOLER", "SEGM", "STAT", "REPO"),
    "TIMES": ("QUAL", "STAT", "REPO", "MINI"),
}
_FILE_OPTIONS = ("HYDR", "MAP", "VERI")
_BY_FIRST_WORD = {
    "DEMAND": "DEMAND MULTIPLIER",
    "MINI": "MINIMUM PRESSURE",
    "REQ": "REQUIRED PRESSURE",
    "EMIT": "EMITTER EXPONENT",
    "SPEC": "SPECIFIC GRAVITY",
}
"""EPANET does not look at the second word of these options."""
_MOST_ROWS = 2000


def read_settings(draft: Draft, section: str, names: dict[str, str]) -> dict[str, InpRow]:
    """The value fields of each setting, in file order. As in EPANET, the last of several counts."""
    given: dict[str, InpRow] = {}
    for count, row in enumerate(draft.sections.rows(section)):
        if count == _MOST_ROWS:
            raise file_error(row.line, f"[{section}] has over {_MOST_ROWS:,} rows. Is a header missing?")
        name, used = _setting_name(draft, section, row, names)
        if not name or len(row.fields) <= used:
            continue
        value = InpRow(row.line, row.fields[used:])
        if (earlier := given.pop(name, None)) and earlier.fields != value.fields:
            text = f"{name} is also set on line {earlier.line}; this later one counts."
            draft.findings.repair(row.line, text)
        given[name] = value
    return given


def _setting_name(draft: Draft, section: str, row: InpRow, names: dict[str, str]) -> tuple[str, int]:
    """The setting that a row means ('' for none that we use) and how many fields name it."""
    for name, beginnings in names.items():
        words = beginnings.split()
        if all(keyword(field, [word]) for field, word in zip([*row.fields, ""], words, strict=False)):
            is_bare = section == "TIMES" and all(field.isalpha() for field in row.fields)
            return name, len(row.fields) if is_bare and len(row.fields) <= len(name.split()) else len(words)
    if section == "OPTIONS":
        if keyword(row.fields[0], _FILE_OPTIONS):
            text = "This option names another file and was skipped; no other file is opened."
            draft.findings.repair(row.line, text)
            return "", 0
        if (word := keyword(row.fields[0], _BY_FIRST_WORD)) and row.fields[2:] and is_number(row.fields[2]):
            text = f"{quoted(' '.join(row.fields[:2]))} was read as {_BY_FIRST_WORD[word]}, as in EPANET."
            draft.findings.repair(row.line, text)
            return _BY_FIRST_WORD[word], 2
    for used in (2, 1):
        written = " ".join(row.fields[:used])
        close = difflib.get_close_matches(written.upper()[:40], list(names), cutoff=0.85)
        if close and used < len(row.fields) and abs(len(close[0]) - len(written)) <= 1:
            draft.findings.repair(row.line, f"{quoted(written)} was read as {close[0]}.")
            return close[0], used
    if not keyword(row.fields[0], _WITHOUT_HYDRAULICS[section]):
        text = f"{quoted(' '.join(row.fields))} is not an EPANET setting and was skipped."
        draft.findings.warn(row.line, text)
    return "", 0
