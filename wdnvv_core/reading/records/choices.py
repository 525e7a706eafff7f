"""The user's choices of how to read a file. One text holds it all, on the command line and in links."""

import csv
import io
import math
import re
import zlib
from collections.abc import Mapping

from wdnvv_core.base.errors import SettingsError, wrong_type
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import FLOW_UNITS
from wdnvv_core.gis.projection import parse_epsg
from wdnvv_core.reading.records.kinds import RecordKind
from wdnvv_core.reading.tables.heads import head_key

Choices = Mapping[str, str | None]
"""By key: a field's head or letter, or None for no column; one of the `SETTINGS`; or, under 'HEAD:VALUE',
what that value means. VALUE may be its `masked` form, or '*' for all that are not understood."""

SETTINGS = ("sheet", "reach", "show", "dates", "amounts", "flows", "epsg")
FLOW_CHOICES = {
    "l/s": 1e-3,
    "l/min": FLOW_UNITS["LPM"],
    "m3/h": FLOW_UNITS["CMH"],
    "m3/s": 1.0,
    "gpm": FLOW_UNITS["GPM"],
    "igpm": 4.54609e-3 / 60,
}
"""The units that a file's flows may be in, each in m³/s."""
_ALLOWED = {"dates": ("day first", "month first"), "amounts": ("pipe", "asset"), "flows": tuple(FLOW_CHOICES)}
LONGEST_REACH = 10_000.0
"""Metres."""


def parse_choices(text: str) -> Choices:
    """The choices in a text such as 'id=Asset,breaks=,TYPE:HV=left out'. A pair with a comma is quoted."""
    choices: dict[str, str | None] = {}
    try:
        pairs = next(csv.reader([re.sub(r"[\r\n]", " ", text)], skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError from error
    for pair in filter(str.strip, pairs):
        key, value = pair.split("=", 1)
        if ":" in key:
            key, value = pair.rsplit("=", 1)
        choices[key.strip() if ":" in key else key.strip().lower()] = value.strip() or None
    return choices


def flow_unit_label(unit: str) -> str:
    """One of the `FLOW_CHOICES` as it is printed."""
    return unit.replace("l/", "L/").replace("m3", "m³").replace("igpm", "imperial gpm")


def choices_text(choices: Choices) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(f"{key}={value or ''}" for key, value in choices.items())
    return text.getvalue()


def masked_choices(choices: Choices) -> Choices:
    """A customer file's choices in a form that quotes no cell, for links, projects and reports."""
    parts = ((*key.partition(":"), value) for key, value in choices.items())
    return {head + colon + masked(text): value for head, colon, text, value in parts}


def masked(text: str) -> str:
    """A short code as it is, and any other value as a checksum, which is too short to be turned back."""
    if re.fullmatch(r"\*|[A-Z]?\d{0,2}|(.*:)?#[0-9a-f]{6}", text := text.strip()):
        return text
    return f"#{zlib.crc32(value_key(text).encode(errors='replace')) >> 8:06x}"


def value_key(text: str) -> str:
    """The form in which values are compared: 1 is 1.0 and 1,00, but not 10 or -1."""
    if number := re.fullmatch(r"(-?\d+)(?:[.,]0*|([.,]\d+))?", text):
        return number[1] + (number[2] or "")
    return head_key(text) or text


def checked_choices(kind: RecordKind, choices: Choices | None) -> Choices:
    """The choices with "layer" as "sheet", and meanings in our own spelling. Wrong ones are refused."""
    if not isinstance(choices, Mapping | None):
        raise wrong_type("The choice of columns", 'a dictionary such as {"id": "Asset"}', choices)
    checked = {}
    for given, value in (choices or {}).items():
        key = "sheet" if given == "layer" else str(given)
        if key == "reach" and value is not None:
            value = str(_checked_reach(value))
        if key == "epsg" and value is not None:
            value = str(parse_epsg(str(value)) or "") or None
        if not isinstance(value, str | None):
            raise wrong_type(f"A {kind.noun}'s column", "given by its head or its letter", value)
        if allowed := kind.all_meanings if ":" in key else _ALLOWED.get(key):
            if (value := re.sub("[-_]", " ", (value or "").lower())) not in allowed:
                name = quoted(key.partition(":")[0] if kind.private else key)
                raise SettingsError(f"{name} cannot be {quoted(value)}. Choose from {', '.join(allowed)}.")
        elif key not in (*kind.spellings, *SETTINGS):
            raise SettingsError(
                f"A {kind.noun} has no column {quoted(key)}. Choose from {', '.join(kind.spellings)}; "
                "or give sheet=NAME, or what a value means as HEAD:VALUE=left out."
            )
        checked[key] = value
    return checked


def _checked_reach(reach: object) -> float:
    try:
        metres = float(str(reach).removesuffix("m"))
    except ValueError:
        metres = math.nan
    if not 0 < metres <= LONGEST_REACH:
        raise SettingsError(f"The reach must be above 0 and at most {LONGEST_REACH:,.0f} m.")
    return metres
