"""Which setting a row of [OPTIONS] or [TIMES] means."""

import difflib

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.epanet.fields import is_number, keyword
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.rows import InpRow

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
_MAX_ROWS = 2000


def read_settings(state: ParseState, section: str, names: dict[str, str]) -> dict[str, InpRow]:
    """The value fields of each setting, in file order. As in EPANET, the last of several counts."""
    option_rows: dict[str, InpRow] = {}
    for count, row in enumerate(state.sections.rows(section)):
        if count == _MAX_ROWS:
            raise file_error(row.line, f"[{section}] has over {_MAX_ROWS:,} rows. Is a header missing?")
        name, name_width = _setting_name(state, section, row, names)
        if not name or len(row.fields) <= name_width:
            continue
        value = InpRow(row.line, row.fields[name_width:])
        if (earlier := option_rows.pop(name, None)) and earlier.fields != value.fields:
            text = f"{name} is also set on line {earlier.line}; this later one counts."
            state.log.repair(row.line, text)
        option_rows[name] = value
    return option_rows


def _setting_name(state: ParseState, section: str, row: InpRow, names: dict[str, str]) -> tuple[str, int]:
    """The setting that a row means ('' for none that we use) and how many fields name it."""
    for name, prefixes in names.items():
        words = prefixes.split()
        if all(keyword(field, [word]) for field, word in zip([*row.fields, ""], words, strict=False)):
            lacks_value = section == "TIMES" and all(field.isalpha() for field in row.fields)
            return name, len(row.fields) if lacks_value and len(row.fields) <= len(name.split()) else len(
                words
            )
    if section == "OPTIONS":
        if keyword(row.fields[0], _FILE_OPTIONS):
            text = "This option names another file and was skipped; no other file is opened."
            state.log.repair(row.line, text)
            return "", 0
        if (word := keyword(row.fields[0], _BY_FIRST_WORD)) and row.fields[2:] and is_number(row.fields[2]):
            text = f"{quoted(' '.join(row.fields[:2]))} was read as {_BY_FIRST_WORD[word]}, as in EPANET."
            state.log.repair(row.line, text)
            return _BY_FIRST_WORD[word], 2
    for name_width in (2, 1):
        written = " ".join(row.fields[:name_width])
        similar = difflib.get_close_matches(written.upper()[:40], list(names), cutoff=0.85)
        if similar and name_width < len(row.fields) and abs(len(similar[0]) - len(written)) <= 1:
            state.log.repair(row.line, f"{quoted(written)} was read as {similar[0]}.")
            return similar[0], name_width
    if not keyword(row.fields[0], _WITHOUT_HYDRAULICS[section]):
        text = f"{quoted(' '.join(row.fields))} is not an EPANET setting and was skipped."
        state.log.warn(row.line, text)
    return "", 0
