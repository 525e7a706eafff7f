"""A project as NAME.toml, which points to the files beside it."""

import os
from collections.abc import Collection
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.files import write_atomically
from wdnvv_core.base.notes import quoted
from wdnvv_core.project.archive import PRIVATE, places_for
from wdnvv_core.project.contents import ProjectContents
from wdnvv_core.project.text import parse_project, project_text
from wdnvv_core.project.values import MAX_FILE_BYTES, read_file
from wdnvv_core.reading.records.sources import NamedBytes


def read_folder(text: NamedBytes, folder: Path, unchecked: Collection[str] = ()) -> ProjectContents:
    """`unchecked` has the keys of files that may have changed since the text was written."""
    origins = {}

    def read(key: str, given: str) -> NamedBytes:
        path = folder / given.replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113, which unlike Path's never raises
            raise NetworkFileError(f"Its file {quoted(given)} is missing. Put it beside the project.")
        file = read_file(path, MAX_FILE_BYTES[key])
        origins[file] = path.absolute()
        return file

    return replace(parse_project(text.data, text.name, read, unchecked), origins=origins)


def write_folder(project: ProjectContents, path: Path, with_customers: bool) -> dict[str, str]:
    """Write the text, and beside it the files that are not there yet. Return each file's path by key.

    No other file is overwritten, and if anything fails the folder stays as it was. Raises `OSError`.
    """
    folder, paths = path.absolute().parent, {}
    with ExitStack() as undo:
        for key, file in project.files.items():
            origin = project.origins.get(file)
            stays = key == PRIVATE and not with_customers
            if (
                origin
                and (stays or origin.resolve().is_relative_to(folder.resolve()))
                and _holds(origin, file)
            ):
                with suppress(ValueError):  # on another drive
                    paths[key] = Path(os.path.relpath(origin.resolve(), folder.resolve())).as_posix()
            elif not stays:
                paths[key] = _copy(key, file, folder, path.name, undo)
        write_atomically(path, project_text(project, paths).encode())
        undo.pop_all()
    return paths


def _holds(path: Path, file: NamedBytes) -> bool:
    return path.is_file() and path.stat().st_size == len(file.data) and path.read_bytes() == file.data


def _copy(key: str, file: NamedBytes, folder: Path, text_name: str, undo: ExitStack) -> str:
    for place in places_for(key, file):
        if _holds(target := folder / place, file):
            return place
        if not os.path.lexists(target) and place != text_name:
            if not target.parent.exists():
                target.parent.mkdir()
                undo.callback(target.parent.rmdir)
            write_atomically(target, file.data)
            undo.callback(target.unlink)
            return place
    raise NetworkFileError(f"{target} exists, and is not the project's {file.name}. Choose another folder.")
