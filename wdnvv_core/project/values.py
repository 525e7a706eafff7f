"""The one form in which a project holds each option's value, however it was given."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from wdnvv_core.base.clock import format_time
from wdnvv_core.base.errors import NetworkFileError, SettingsError, check_yes_or_no, wrong_type
from wdnvv_core.base.notes import did_you_mean, quoted
from wdnvv_core.gis.projection import parse_epsg
from wdnvv_core.influence.analysis import seconds_of
from wdnvv_core.project.options import OPTIONS, TIME
from wdnvv_core.reading.records.choices import choices_text, masked_choices, parse_choices
from wdnvv_core.reading.records.loading import KINDS
from wdnvv_core.reading.records.reader import load_file
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.reading.source import MAX_FILE_MB, safe_name
from wdnvv_core.reading.tables import MAX_BYTES
from wdnvv_core.studies.declared import STUDIES
from wdnvv_core.studies.record_options import columns_key
from wdnvv_core.studies.study import Option, Study

NO_FILE = "none"
COLUMNS_KEYS = {key: columns_key(key, kind.row) for key, kind in KINDS.items()}
"""For each kind of record, the option that says how to read its file."""
MAX_FILE_BYTES = dict.fromkeys(KINDS, MAX_BYTES) | {
    "network": MAX_FILE_MB << 20,
    "backdrop": 50 << 20,
    "world": 10 << 10,
}
_KEYS = {
    option.name: option.key
    for study in reversed(STUDIES)
    for option in study.options
    if option.key in OPTIONS and option.name not in OPTIONS
}
"""A keyword that two options share stands for the one with that key, or else for the first study's."""
_IN_PLACE_OF_FILE = {
    "valves": (re.compile("(?i)model|ends|n-1"), "The valves are model, ends, n-1 or a file."),
    "customers": (re.compile(r" *[-+]?\d[\d,.' ]*"), "The customers are a file or a whole number."),
}


def option_named(name: str) -> Option:
    """By its keyword in a study's function, or by its key."""
    if (option := OPTIONS.get(_KEYS.get(name, name))) is None:
        raise SettingsError(f"A project has no setting {quoted(name)}.{did_you_mean(name, list(OPTIONS))}")
    return option


def unambiguous(study: Study, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with the key in place of each of the study's keywords that would name another option."""
    keys = {o.name: o.key for o in study.options if o.key in OPTIONS and option_named(o.name).key != o.key}
    return {keys.get(name, name): value for name, value in values.items()}


def names_no_file(option: Option, value: object) -> bool:
    """Whether the value of a file's option is a choice that needs no file, such as "ends" or a number."""
    choices = _IN_PLACE_OF_FILE.get(option.key)
    return isinstance(value, str) and bool(choices and choices[0].fullmatch(value))


def stored_value(option: Option, value: Any) -> Any:
    """A hashable value: text, a number, a tuple of IDs or a file's bytes. None leaves the option unset.

    Its kind is checked here. Its range is checked by the study, which alone knows when that matters.
    """
    if value is None or (isinstance(value, str) and not value and not option.is_file):
        return None
    if option.is_file:
        return _file_or_choice(option, value)
    if option is TIME:
        return format_time(seconds_of(value))
    if option.key == "epsg":
        return parse_epsg(value)
    if option.type is bool:
        check_yes_or_no(option.name, value)
        return bool(value)
    if option.type is str:
        return _text(option, value)
    if isinstance(value, bool) or not isinstance(value, Integral if option.type is int else Real):
        raise wrong_type(option.name, "a whole number" if option.type is int else "a number", value)
    return round(value) if option.type is int else float(value)


def _text(option: Option, value: Any) -> str | tuple[str, ...] | None:
    if option.choices and value not in option.choices:
        raise SettingsError(f"Unknown {option.name} {value!r}. Choose one of {', '.join(option.choices)}.")
    if isinstance(value, Mapping) and option.key in COLUMNS_KEYS.values():
        value = choices_text(value)
    if isinstance(value, str) and option.key == COLUMNS_KEYS["customers"]:
        with suppress(ValueError):  # which the study reports
            value = choices_text(masked_choices(parse_choices(value)))  # a choice may quote a private cell
    if isinstance(value, str):
        return value or None
    if isinstance(value, Real) and option.key == "duration" and 0 <= float(value) < 1e9:
        return format_time(round(float(value)))
    if isinstance(value, Iterable) and not isinstance(value, bytes | Mapping):
        entries = tuple(value)
        if option.parse and all(isinstance(entry, Real) for entry in entries):
            return ",".join(repr(float(entry)) for entry in entries) or None
        if (option.many or option.metavar == "IDS") and all(isinstance(entry, str) for entry in entries):
            return tuple(map(str, entries)) or None
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    raise wrong_type(option.name, "a list of IDs" if option.metavar == "IDS" else "text", value)


def _file_or_choice(option: Option, value: Any) -> NamedBytes | str | None:
    if isinstance(value, Integral) and not isinstance(value, bool) and option.key == "customers":
        return str(value)
    if isinstance(value, NamedBytes) or names_no_file(option, value):
        return value
    if isinstance(value, str) and value == NO_FILE and option.key != "valves":
        return None
    if option.key in KINDS:
        hint = _IN_PLACE_OF_FILE.get(option.key, (None, ""))[1]
        return load_file(KINDS[option.key], value, lambda data, name: NamedBytes(name, data), hint)
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(option.name, "the path of a file", value)
    return read_file(Path(value), MAX_FILE_BYTES[option.key])


def read_file(path: Path, max_bytes: int) -> NamedBytes:
    shown = safe_name(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(min(path.stat().st_size, max_bytes) + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", "no file has such a name")
        raise NetworkFileError(f"Cannot read {shown}: {reason}.") from error
    check_size(shown, len(data), max_bytes)
    return NamedBytes(safe_name(path.name), data)


def check_size(name: str, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        limit = f"{max_bytes >> 20:,} MB" if max_bytes >> 20 else f"{max_bytes >> 10} kB"
        raise NetworkFileError(f"{name} is larger than the limit of {limit}.")
