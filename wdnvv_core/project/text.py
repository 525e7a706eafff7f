"""A project as TOML, version 1. It names its files, and a folder or an archive supplies their bytes."""

import json
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import tomli_w

from wdnvv_core.base.display import SI, SYSTEMS
from wdnvv_core.base.errors import NetworkFileError, SettingsError, WdnvvError
from wdnvv_core.base.notes import did_you_mean, quoted
from wdnvv_core.base.units import HOUR
from wdnvv_core.project.contents import MODEL, AbsentFile, ProjectContents
from wdnvv_core.project.options import DASHBOARD_DEFAULTS, OPTIONS
from wdnvv_core.project.values import MAX_FILE_BYTES, NO_FILE, check_size, names_no_file, stored_value
from wdnvv_core.reading.decoding import decode
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.studies.study import Option

VERSION = 1
MAX_TEXT_BYTES = 5 << 20
_HEADER = """\
# A WDN-VV project. Give it to any wdnvv command in place of the model.
# Each setting is explained in the help of the command that takes it; "" leaves one unset.

"""
_UNITS = {
    quantity: {(unit := getattr(units, quantity)).name: unit.size for units in (SI, *SYSTEMS.values())}
    for quantity in ("length", "diameter", "pressure", "flow")
} | {"time": {"s": 1.0, "min": 60.0, "h": HOUR}}
"""The units that each quantity may be given in. The first is SI, and is the one written."""
_UNITS["flow"]["m3/s"] = 1.0
_UNITS["disturbance"] = _UNITS["length"]
_SECTIONS: dict[str, type] = {"version": int, "changes": list} | dict.fromkeys(
    ("options", "files", "settings", "view"), dict
)

FileReader = Callable[[str, str], NamedBytes]
"""From a file's key and its path in the text to its bytes."""


def project_text(project: ProjectContents, paths: Mapping[str, str]) -> str:
    """`paths` has the place of each file by key. A file without one is marked as left out."""
    files: dict[str, dict[str, Any]] = {}
    for key, file in (project.files | {file.key: file for file in project.absent}).items():
        files[key] = {"path": paths.get(key, file.name), "sha256": file.sha256}
        if key not in paths:
            files[key]["left_out"] = True
    document = {
        "version": VERSION,
        "changes": list(project.changes),
        **({"options": project.options} if project.options else {}),
        "files": files,
        "settings": {
            key: _written(option, project[key]) for key, option in OPTIONS.items() if key not in files
        },
        "view": json.loads(project.view),
    }
    return _HEADER + tomli_w.dumps(document)


def _written(option: Option, value: Any) -> Any:
    if value is None:
        return ""
    return f"{value!r}".removesuffix(".0") + f" {next(iter(_UNITS[option.unit]))}" if option.unit else value


def parse_project(
    data: bytes, name: str, read: FileReader, unchecked: Collection[str] = ()
) -> ProjectContents:
    """A setting that the text lacks takes the dashboard's default. `unchecked` files may have changed."""
    check_size(name, len(data), MAX_TEXT_BYTES)
    try:
        document = _document(data)
        files, absent = _files(document["files"], read, unchecked)
        settings = {key: _setting(key, value) for key, value in document.get("settings", {}).items()}
        if twice := [key for key in files if settings.get(key) is not None]:
            raise SettingsError(f"{twice[0]} is given both as a file and as a setting. Remove one of them.")
        changes, options = document.get("changes", []), document.get("options", {})
        for lines in (changes, *options.values()):
            if not isinstance(lines, list) or not all(isinstance(change, str) for change in lines):
                raise SettingsError('Each of its changes must be one text in a list, such as ["twin P9"].')
        view = json.dumps(document.get("view", {}), default=str, sort_keys=True)
        project = ProjectContents(files.pop(MODEL), view=view).with_change_lists(changes, options)
        return replace(project.with_settings(DASHBOARD_DEFAULTS | settings | files), absent=absent)
    except WdnvvError as error:
        raise NetworkFileError(f"The project {name} cannot be opened. {error}") from None


def _document(data: bytes) -> dict[str, Any]:
    try:
        document = tomllib.loads(decode(data)[0])
    except (ValueError, RecursionError) as error:
        raise NetworkFileError(f"Its text is damaged: {str(error)[:200]}.") from None
    if type(version := document.get("version")) is not int or version < 1:
        raise NetworkFileError(f"It lacks the line 'version = {VERSION}', so it is no WDN-VV project.")
    if version > VERSION:
        raise NetworkFileError(
            f"It has version {version}, from a newer WDN-VV, and this one reads {VERSION}. Upgrade WDN-VV."
        )
    for key, value in document.items():
        if key not in _SECTIONS:
            where = " It belongs under [settings]." if key in OPTIONS else did_you_mean(key, list(_SECTIONS))
            raise NetworkFileError(f"It has an unknown entry {quoted(key)}.{where}")
        if not isinstance(value, _SECTIONS[key]):
            raise NetworkFileError(f"Its {key} must be a {'list' if _SECTIONS[key] is list else 'table'}.")
    if MODEL not in document.get("files", {}):
        raise NetworkFileError(f"It names no model under [files.{MODEL}].")
    return document


def _files(
    entries: dict[str, Any], read: FileReader, unchecked: Collection[str]
) -> tuple[dict[str, NamedBytes], tuple[AbsentFile, ...]]:
    files, absent = {}, []
    for key, entry in entries.items():
        if key not in MAX_FILE_BYTES:
            raise NetworkFileError(
                f"It has no kind of file {quoted(key)}. Choose from {', '.join(MAX_FILE_BYTES)}."
            )
        if not isinstance(entry, dict) or not isinstance(path := entry.get("path"), str):
            raise NetworkFileError(f'[files.{key}] needs a line such as path = "name.csv".')
        digest = str(entry.get("sha256", "")).lower()
        if entry.get("left_out") and key != MODEL:
            absent.append(AbsentFile(key, path, digest))
            continue
        files[key] = read(key, path)
        if digest and key not in unchecked and files[key].sha256 != digest:
            raise NetworkFileError(
                f"Its file {quoted(path)} has been altered since the project was saved. If that was meant, "
                f"delete the sha256 line under [files.{key}], or save it again with wdnvv project --refresh."
            )
    return files, tuple(absent)


def _setting(key: str, value: Any) -> Any:
    if key not in OPTIONS:
        hint = did_you_mean(key, list(OPTIONS)) or " It may come from a newer WDN-VV."
        raise SettingsError(f"It has an unknown setting {quoted(key)}.{hint}")
    option = OPTIONS[key]
    if value == "" or (option.is_file and value == NO_FILE):
        return None
    if option.is_file and not names_no_file(option, str(value)):  # so that no setting reads the disk
        raise SettingsError(f"A file is named under [files.{key}], not among the settings.")
    return stored_value(option, _quantity(option, value) if option.unit else value)


def _quantity(option: Option, value: Any) -> float:
    units = _UNITS[option.unit]
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf)) *([\w/]+)", str(value).strip())
    if not isinstance(value, str) or not match or match[2] not in units:
        raise SettingsError(
            f"{option.key} cannot be {quoted(str(value))}. Give a number and its unit: {', '.join(units)}."
        )
    return float(match[1]) * units[match[2]]
