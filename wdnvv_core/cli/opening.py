"""Opening a command's FILE, a model or a project, with the typed flags over it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Result
from wdnvv_core.changes import change_lines
from wdnvv_core.cli.console import report_notes, say
from wdnvv_core.cli.options import CHANGE, NAMED_OPTION
from wdnvv_core.project.opening import load_project
from wdnvv_core.project.options import DASHBOARD_DEFAULTS, default_valves
from wdnvv_core.project.project import Project
from wdnvv_core.project.values import COLUMNS_KEYS, NO_FILE, option_named
from wdnvv_core.reading.records.loading import KINDS
from wdnvv_core.studies.record_options import epsg_option, with_epsg
from wdnvv_core.studies.study import SCHEDULER, Option

File = Annotated[
    Path, typer.Argument(help="An EPANET .inp file, or a project (.wdnvv or .toml).", show_default=False)
]
_OWN_SYSTEMS = {COLUMNS_KEYS[key]: epsg_option(kind) for key, kind in KINDS.items()}
"""For each option that says how to read a record, the flag that names the record's coordinate system."""


def flags_for(options: Iterable[Option]) -> list[Option]:
    """--epsg is left to the output's options: one flag serves input and output."""
    flags = []
    for option in options:
        if option.name != "epsg":
            flags.append(option)
        if option.key in _OWN_SYSTEMS:
            flags.append(replace(_OWN_SYSTEMS[option.key], panel=option.panel))
    return flags


def opened(file: Path, typed: Mapping[str, Any], unchecked: Collection[str] = ()) -> tuple[Project, bool]:
    """The project with the flags' values, and whether the file was one. A model has released defaults."""
    project, was_saved = load_project(file, {*unchecked, *typed})
    project = _with_typed_changes(project, typed)
    passed_over = {
        SCHEDULER.name,
        CHANGE.name,
        NAMED_OPTION.name,
        *(option.name for option in _OWN_SYSTEMS.values()),
    }
    project = project.with_(**{name: value for name, value in typed.items() if name not in passed_over})
    for key, option in _OWN_SYSTEMS.items():
        if code := typed.get(option.name):
            project = project.with_(**{key: with_epsg(project[key], code)})
    return project, was_saved


def _with_typed_changes(project: Project, typed: Mapping[str, Any]) -> Project:
    """Changes follow the project's own. A named option takes the place of the project's of that name."""
    changes, options = list(project.changes), dict[str, list[str]]()
    for text in typed.get(CHANGE.name, ()):
        changes = [] if text == NO_FILE else [*changes, *(change_lines(text) or [text])]
    for entry in typed.get(NAMED_OPTION.name, ()):
        name, equals, text = entry.partition("=")
        if not equals:
            raise SettingsError(f"--option cannot be {quoted(entry)}. {NAMED_OPTION.help}")
        options.setdefault(name.strip(), []).extend(change_lines(text.strip()))
    return project.with_(changes=changes, options=project.options | options)


def insisted(project: Project, typed: Mapping[str, Any]) -> dict[str, Any]:
    """The typed options again, for the study to refuse one that lacks its file. A project's is dropped."""
    names = {*typed, *(option_named(key).name for key, own in _OWN_SYSTEMS.items() if own.name in typed)}
    settings = {
        name: project[name] for name in names - {"clock", SCHEDULER.name} if not name.endswith("_epsg")
    }
    return settings | {SCHEDULER.name: typed.get(SCHEDULER.name)}


def require(options: Iterable[Option], typed: Mapping[str, Any]) -> None:
    for option in options:
        if (option.required or (option.positional and not option.many)) and typed.get(option.name) is None:
            missing = f"argument {option.name.upper()}" if option.positional else f"option {option.flag}"
            raise SettingsError(f"Missing {missing}. {option.help}")


def note_other_defaults(project: Project, options: Iterable[Option], typed: Mapping[str, Any]) -> None:
    """Say which flags would give the dashboard's figures, where this command's released defaults do not."""
    names = {option.name for option in options}
    wanted = DASHBOARD_DEFAULTS | {"valves": default_valves(project.network)}
    idle = {
        "valves": wanted["valves"] == "ends",
        "starts": project["instant"] or ("duration" in names and not project["duration"]),
        "rates": "register" not in project.files or "breaks" in project.files,
    }
    flags = [
        option_named(name).flag + f" {value}" * (value is not True)
        for name, value in wanted.items()
        if name in names and name not in typed and not idle.get(name)
    ]
    if flags:
        say(f"note: The dashboard has other defaults. For its figures, add {' '.join(flags)}")


def check_model(project: Project, units: str | None, progress: Progress, ranks: bool = True) -> None:
    """Solve the model, and print its model check in these `units`, or the project's, or the file's."""
    analysis = project.analyze(progress=progress)
    notes = analysis.notes if ranks else analysis.hydraulic_notes
    report_notes(notes, analysis.network.units(units or project.display_units))


def warn_of(project: Project, results: Collection[Result], display: str | None) -> None:
    units = project.network.units(display or project.display_units)
    notes = [Note("warning", text) for result in results for text in result.own_warnings(units)]
    notes += [Note("info", text) for result in results for text in result.own_notes(units)]
    report_notes(dict.fromkeys(notes), units)
