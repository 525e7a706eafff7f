"""Opening a saved project, or beginning one from a model."""

from collections.abc import Collection, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from wdnvv_core.changes import described
from wdnvv_core.project.archive import ENDING, is_archive, read_archive
from wdnvv_core.project.contents import MODEL
from wdnvv_core.project.folder import read_folder
from wdnvv_core.project.options import DASHBOARD_DEFAULTS, default_valves
from wdnvv_core.project.project import Project, load_model, read_model
from wdnvv_core.project.values import MAX_FILE_BYTES
from wdnvv_core.reading.records.sources import NamedBytes


def load_project(source: Any, unchecked: Collection[str] = ()) -> tuple[Project, bool]:
    """The project in a file and True, or one of that model alone with the released defaults and False."""
    file, origin = load_model(source)
    if is_archive(file.data, file.name):
        contents = read_archive(file.data, file.name)
    elif origin and file.name.lower().endswith(".toml"):
        contents = read_folder(file, origin[file].parent, unchecked)
    else:
        return Project(file, origins=origin), False
    project = Project(**{each.name: getattr(contents, each.name) for each in fields(contents)})
    return project.with_(valves=project["valves"] or default_valves(read_model(project.model))), True


def model_of(path: Path, changes: Sequence[str] = ()) -> Path | NamedBytes:
    """The model of a project or a file with its changes made, and named in its name. Else the path itself."""
    if not changes and path.suffix.lower() not in (ENDING, ".toml"):
        return path
    if not (project := load_project(path)[0].changed(changes)).changes:
        return NamedBytes(str(path), project.model.data)
    texts = project.network.change_texts
    return NamedBytes(f"{path} with {described(texts)}" if texts else str(path), project.network.source)


def with_dashboard_defaults(project: Project, but: Collection[str] = ()) -> Project:
    defaults = DASHBOARD_DEFAULTS | {"valves": default_valves(project.network)}
    return project.with_(**{name: value for name, value in defaults.items() if name not in but})


def open_project(source: Any, **options: Any) -> Project:
    """Open a saved project, or begin one from a model with the dashboard's defaults.

    Args:
        source: The path of a `.wdnvv`, `.toml` or `.inp` file, or a wntr `WaterNetworkModel`.
        options: Settings and records to take in place of the project's, by the keywords of `analyze`, `rank`
            and the studies, or `changes`. A record is a path, or a pandas or GeoPandas frame.

    Returns:
        The project, with the studies as its methods, `with_` for other settings, and `save`.

    Example:
        >>> project = open_project("network.inp", valves="valves.csv", min_pressure=20)
        >>> project.save("network.wdnvv")
        []
        >>> open_project("network.wdnvv").shutdown("P9").to_dict()["min_pressure"]
        20.0
    """
    replaced = {MODEL if name == "model" else name for name in options} & MAX_FILE_BYTES.keys()
    project, was_saved = load_project(source, replaced)
    return (project if was_saved else with_dashboard_defaults(project)).with_(**options)
