"""From a line of text to a change. Whether its IDs exist is checked when it is applied."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, fields
from itertools import islice
from typing import Any, NamedTuple

from wdnvv_core.base.errors import wrong_type
from wdnvv_core.base.notes import quoted
from wdnvv_core.changes.kinds import (
    DEMAND_UNITS,
    LENGTH_UNITS,
    AddDemand,
    Change,
    ChangeError,
    Close,
    NewPipe,
    NewValve,
    Open,
    Peak,
    Quantity,
    Resize,
    Twin,
)

ChangeList = str | Change | Iterable[str | Change]
"""One text with a change to a line, or a list of changes."""

MAX_CHANGES = 1000
MAX_OPTIONS = 20
_MAX_NAME_CHARACTERS = 100
_MAX_CHARACTERS = 500
_KINDS = {kind.verb: kind for kind in (NewPipe, Twin, Resize, Close, Open, NewValve, AddDemand, Peak)}
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)", re.ASCII)
_UNIT_SPELLINGS = {unit.lower(): unit for unit in (*LENGTH_UNITS, *DEMAND_UNITS)} | {
    **dict.fromkeys(('"', "inch", "inches"), "in"),
    **{
        "feet": "ft",
        "lps": "L/s",
        "lpm": "L/min",
        "mld": "ML/d",
        "cms": "m3/s",
        "cmh": "m3/h",
        "cmd": "m3/d",
    },
}


class _FieldLimits(NamedTuple):
    """What a field may hold."""

    units: Mapping[str, float]
    lowest: float
    highest: float
    """In SI units."""
    limits: str
    example: str


_NO_UNIT = {"": 1.0}
_FIELD_LIMITS = {
    "diameter": _FieldLimits(LENGTH_UNITS, 0.005, 10, "from 5 mm to 10 m", "150mm or 6in"),
    "length": _FieldLimits(LENGTH_UNITS, 0.01, 1e6, "from 0.01 m to 1,000 km", "400m or 1300ft"),
    "roughness": _FieldLimits(
        _NO_UNIT | LENGTH_UNITS, 1e-9, 1000, "above 0 and at most 1,000", "120, 0.011 or 0.1mm"
    ),
    "flow": _FieldLimits(
        DEMAND_UNITS, 1e-12, 1000, "above 0 and at most 1,000 m³/s", "5L/s, 18m3/h or 80gpm"
    ),
    "customers": _FieldLimits(_NO_UNIT, 0, 1e7, "a whole number from 0 to 10,000,000", "300"),
    "factor": _FieldLimits(_NO_UNIT, 0.01, 100, "from 0.01 to 100", "1.5"),
}


def parse_change(text: str) -> Change:
    """The change that a line such as 'twin P9 150mm' means. Raises `ChangeError`."""
    return parse_changes([text])[0]


def parse_changes(changes: ChangeList) -> tuple[Change, ...]:
    """The changes that are switched on. Values are checked like text."""
    return tuple(changes_by_place(changes).values())


def changes_by_place(changes: ChangeList) -> dict[int, Change]:
    """The same, by their place in the list. A text that starts with # is switched off."""
    parsed = {}
    for index, text in enumerate(change_lines(changes)):
        if not text.lstrip().startswith("#"):
            with naming_change(text, index):
                parsed[index] = _parse(text)
    return parsed


def change_lines(changes: ChangeList) -> tuple[str, ...]:
    """The text of each change in a list, or in a text with one to a line."""
    if isinstance(changes, str):
        changes = [line for line in changes.splitlines() if line.strip()]
    given = list(islice(changes, MAX_CHANGES + 1)) if isinstance(changes, Iterable) else [changes]
    if len(given) > MAX_CHANGES:
        raise ChangeError(f"There are more changes than the limit of {MAX_CHANGES:,}.")
    for change in given:
        if not isinstance(change, str | Change):
            raise wrong_type("A change", "text such as 'twin P9'", change)
    return tuple(map(str, given))


def named_options(options: Mapping[str, ChangeList]) -> dict[str, tuple[str, ...]]:
    """Lists of changes by name, checked as far as that is possible without a model."""
    if not isinstance(options, Mapping):
        raise wrong_type("options", 'a dictionary such as {"Loop": ["twin P9"]}', options)
    if len(options) > MAX_OPTIONS:
        raise ChangeError(f"There are more named options than the limit of {MAX_OPTIONS}.")
    for name in options:
        if not (isinstance(name, str) and name.strip() and len(name) <= _MAX_NAME_CHARACTERS):
            raise ChangeError(f"An option's name is a text of 1 to {_MAX_NAME_CHARACTERS} characters.")
    lines = {name: change_lines(changes) for name, changes in options.items()}
    for name, changes in lines.items():
        with naming_option(name):
            parse_changes(changes)
    return lines


@contextmanager
def naming_option(name: str) -> Iterator[None]:
    try:
        yield
    except ChangeError as error:
        raise ChangeError(f"In the option {quoted(name)}: {error}") from None


@contextmanager
def naming_change(change: str | Change, index: int) -> Iterator[None]:
    """Puts the change's text and place into any `ChangeError`."""
    try:
        yield
    except ChangeError as error:
        error.args, error.index = (f"The change {quoted(str(change))}: {error}",), index
        raise


def _parse(text: str) -> Change:
    if len(text) > _MAX_CHARACTERS or re.search(r"[\0-\x08\n-\x1f\ud800-\udfff]", text.strip()):
        raise ChangeError(f"A change is one line of up to {_MAX_CHARACTERS} characters.")
    verb, *words = [_unquoted(match) for match in _WORD.finditer(text)] or [""]
    if not (kind := _KINDS.get(verb.lower())):
        similar = "".join(f" Did you mean '{v}'?" for v in difflib.get_close_matches(verb.lower(), _KINDS, 1))
        raise ChangeError(f"It must start with one of {', '.join(_KINDS)}.{similar}")
    usage = f"Write it like: {kind.example}"
    names = [field.name for field in fields(kind)]
    id_count = sum(name not in _FIELD_LIMITS for name in names)
    texts = dict(zip(names[:id_count], words, strict=False))
    unnamed = [name for name in names[id_count:] if name not in kind.named]
    for word in _joined_quantities(words[id_count:]):
        name, equals, value = word.rpartition("=")
        name = name.lower() if equals else next((name for name in unnamed if name not in texts), "")
        if name not in names[id_count:] or name in texts:
            raise ChangeError(
                f"{quoted(word)} does not belong. An ID with spaces needs double quotes. {usage}"
            )
        texts[name] = value
    for field in fields(kind):
        if field.default is MISSING and not texts.get(field.name):
            raise ChangeError(f"It lacks the {field.name.replace('id', 'ID')}. {usage}")
    values = {name: _value(name, text) for name, text in texts.items()}
    return kind(**values)


def _unquoted(word: re.Match[str]) -> str:
    if word[2] and word[2].startswith('"'):
        raise ChangeError("A quotation mark is not closed.")
    return word[2] or word[1]


def _joined_quantities(words: list[str]) -> list[str]:
    """The words, with '150 mm' and 'roughness = 120' each made one."""
    return re.sub(
        r" ?= ?|(?<=[\d.]) (?=[^\W\d][^\s=]*+(?! ?=))", lambda gap: gap[0].strip(), " ".join(words)
    ).split()


def _value(name: str, text: str) -> Any:
    """A field's value: an ID as it is, and a quantity or a number within its limits."""
    if name not in _FIELD_LIMITS:
        return text
    allowed, match = _FIELD_LIMITS[name], _QUANTITY.fullmatch(text)
    advice = f"Write it like {allowed.example}."
    if not match or "," in text:
        reason = "has a comma. Use a decimal point and no separator" if "," in text else "is not a number"
        raise ChangeError(f"The {name} {quoted(text)} {reason}. {advice}")
    unit = _UNIT_SPELLINGS.get(match[2].lower().replace("³", "3"), match[2])
    if unit not in allowed.units:
        units = ", ".join(filter(None, allowed.units))
        reason = "has no unit" if not unit else f"is not in one of {units}" if units else "is not a number"
        raise ChangeError(f"The {name} {quoted(text)} {reason}. {advice}")
    quantity = Quantity(float(f"{float(match[1]):.15g}"), unit)
    if not allowed.lowest <= quantity.si <= allowed.highest or (name == "customers" and quantity.number % 1):
        raise ChangeError(f"The {name} must be {allowed.limits}, not {quoted(text)}.")
    return {"customers": int(quantity.number), "factor": quantity.number}.get(name, quantity)
