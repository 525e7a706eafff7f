"""Between the page's view and a project, and the command that gives what the page shows."""

import json
import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from layouts.studies.declared import PAGES
from layouts.view import DEFAULTS, HYDRAULICS, WHAT_IF, View, parse_view
from wdnvv_core.base.clock import parse_time
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.network import Network
from wdnvv_core.project.contents import MODEL, ProjectContents
from wdnvv_core.project.options import DASHBOARD_DEFAULTS, OPTIONS, SHARED, default_valves, options_of
from wdnvv_core.project.project import Project
from wdnvv_core.project.values import COLUMNS_KEYS, MAX_FILE_BYTES, NO_FILE, names_no_file
from wdnvv_core.reading.records.sources import NamedBytes

_OF_VIEW_ALONE = [
    key for key in DEFAULTS if key not in (*OPTIONS, MODEL, "studies", "changes", "alternatives")
]
_SAME_FILE = "same"
"""In a study's saved view, it stands for the project's file of that kind."""


def project_of(view: Mapping[str, Any], files: Mapping[str, NamedBytes], network: Network) -> Project:
    """`view` is in the page's flat form, and `files` has the bytes of each file that it uses, by key."""
    parsed = parse_view(dict(view))
    view = DEFAULTS | {key: value for key, value in view.items() if value is not None}
    settings = {key: view[key] for key, option in OPTIONS.items() if key in DEFAULTS and not option.is_file}
    hydraulics, tolerance = HYDRAULICS[parsed.hydraulics]
    settings |= {key: value for key, value in parsed.options if key in settings}
    settings |= {"hydraulics": hydraulics, "newton_tolerance": tolerance, "mains": parsed.show == "mains"}
    settings |= {"horizon": parsed.settings.horizon, "rates": view["rates"] or DASHBOARD_DEFAULTS["rates"]}
    settings["valves"] = view["valves"] if names_no_file(OPTIONS["valves"], view["valves"]) else None
    settings["valves"] = settings["valves"] or default_valves(network)
    settings["customers"] = parsed["customer_count"]
    settings["pipe"] = (
        parsed.pipe or ("shutdown" in parsed.studies and parsed.studies["shutdown"].pipe) or None
    )
    if re.fullmatch(r"[\d.,]+", settings["duration"] or ""):  # the page's box takes hours
        settings["duration"] += " h"
    shown = {key: view[key] for key in _OF_VIEW_ALONE} | {"studies": _saved_studies(view)}
    project = Project(files[MODEL], view=json.dumps(_without_nulls(shown), sort_keys=True))
    project = project.with_change_lists(parsed.listed_changes, dict(parsed.alternatives))
    return project.with_settings(settings | {key: file for key, file in files.items() if key != MODEL})


def _saved_studies(view: Mapping[str, Any]) -> dict[str, Any]:
    """The views that the studies were run with, but for those of other files than the project's."""
    return {
        name: asked | {key: _SAME_FILE for key in MAX_FILE_BYTES if key in asked}
        for name, asked in view["studies"].items()
        if name in PAGES and asked and all(asked[key] == view[key] for key in MAX_FILE_BYTES if key in asked)
    }


def _without_nulls(value: Any) -> Any:
    """TOML has no null, and in a view a missing key means the same."""
    if isinstance(value, dict):
        return {key: _without_nulls(entry) for key, entry in value.items() if entry is not None}
    return (
        [_without_nulls(entry) for entry in value if entry is not None] if isinstance(value, list) else value
    )


def view_of(project: ProjectContents, tokens: Mapping[str, str]) -> dict[str, Any]:
    """The page's flat view. `tokens` has the upload that each of the project's files was stored as."""
    saved = json.loads(project.view)
    view = DEFAULTS | {key: project[key] for key in OPTIONS if key in DEFAULTS} | dict(tokens)
    view = {key: ", ".join(value) if isinstance(value, tuple) else value for key, value in view.items()}
    view["changes"] = "\n".join(project.changes) or None
    view["alternatives"] = [[name, "\n".join(changes)] for name, changes in project.named_options]
    view["time"] = parse_time(project["time"])
    if project["hydraulics"] == "paper" and project["newton_tolerance"] == HYDRAULICS["published"][1]:
        view["hydraulics"] = "published"
    if view["horizon"] == float("inf"):
        view["horizon"] = "inf"
    if view["rates"] == DASHBOARD_DEFAULTS["rates"]:
        view["rates"] = None
    for key in _OF_VIEW_ALONE:
        if key in saved and _is_valid(view | {key: saved[key]}):
            view[key] = saved[key]
    if (view["show"] == "mains") != project["mains"]:
        view["show"] = "mains" if project["mains"] else "pipes"
    if isinstance(count := project["customers"], str):
        view |= {"customers": NO_FILE, "customer_count": int(re.sub(r"\D", "", count))}
    if project["reach"] and "valves" in tokens:  # the page has it among the file's choices
        key = COLUMNS_KEYS["valves"]
        view[key] = ",".join(filter(None, [view[key], f"reach={project['reach']}"]))
    studies = saved.get("studies") if isinstance(saved.get("studies"), dict) else {}
    view["studies"] = {
        name: {key: DEFAULTS[key] for key in PAGES[name].for_script()["keys"]}
        | {key: value for key, value in asked.items() if key in DEFAULTS}
        | {key: view[key] for key in MAX_FILE_BYTES if key in asked}
        for name, asked in studies.items()
        if name in PAGES and isinstance(asked, dict)
    }
    return view if _is_valid(view) else view | {"studies": {}}


def _is_valid(view: dict[str, Any]) -> bool:
    """For what a project's text says of the view, which may have been edited."""
    camera = view["camera"]
    is_camera = isinstance(camera, list) and len(camera) == 3 and all(type(v) in (int, float) for v in camera)
    if isinstance(view["columns"], list) and (camera is None or (is_camera and camera[2] > 0)):
        with suppress(WdnvvError):
            return bool(parse_view(view))
    return False


def command_for(view: Mapping[str, Any], names: Mapping[str, str], network: Network) -> str:
    """The command that gives the open tab's result. `names` has the name of each file in use, by key."""
    project = project_of(view, {key: NamedBytes(name, b"") for key, name in names.items()}, network)
    study = (
        page.study if (page := PAGES.get(view.get("tab") or "")) and page.study.command is not None else None
    )
    options = options_of(study) if study else SHARED["ranking"]
    keywords = project.keywords(study) if study else {}
    words = ["wdnvv", (study.command or study.name) if study else "rank", project.model.name]
    for option in sorted((o for o in options if o.key in OPTIONS), key=lambda option: not option.positional):
        value = project[option.key]
        if study and option in study.options and option.name not in keywords:
            value = None
        if (
            option.name == "starts"
            and not keywords.get("duration")
            and any(o.name == "duration" for o in options)
        ):
            value = None
        if value is None and (option.required or (option.positional and not option.many)):
            value = (option.metavar or option.name).upper()  # for the user to fill in
        if (
            value is None
            or value == option.default
            or (option.name == "best_start" and not project["duration"])
        ):
            continue
        if option.positional:
            words += [part.strip() for part in value.split(",")] if option.many else [value]
        else:
            words += [option.flag, *([] if value is True else [_typed(value, option.metavar)])]
    words += _change_flags(parse_view(dict(view)), study is not None and study.name == WHAT_IF)
    if not study and view.get("show") in (None, "mains", "nodes"):
        words += ["--table", view.get("show") or "mains"]
    return " ".join(map(_quoted, words))


def _change_flags(view: View, of_both_sides: bool) -> list[str]:
    """The changes of the network on screen; for the what-if study, all that are on, and the named options."""
    flags = [("--change", text) for text in (view.tried if of_both_sides else view.changes)]
    for name, lines in view.alternatives if of_both_sides else ():
        texts = [line for line in lines if not line.startswith("#")] or [""]
        flags += [("--option", f"{name.replace('=', '-')}={text}") for text in texts]
    return [word for flag in flags for word in flag]


def _typed(value: Any, metavar: str | None) -> str:
    if isinstance(value, NamedBytes):
        return value.name
    if metavar in ("MM", "L/S"):
        return f"{value * 1000:.12g}"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _quoted(word: str) -> str:
    """In double quotes where those mean the same to Windows' shells and to others."""
    if re.fullmatch(r"[\w.:+/-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!%]', word) else f'"{word}"'
