"""The command that hands out the demo town."""

from pathlib import Path
from typing import Annotated

import typer

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.cli.output import write_bytes
from wdnvv_core.project.archive import archive_bytes
from wdnvv_core.project.opening import open_project
from wdnvv_core.project.text import project_text
from wdnvv_core.reading.source import example_companions, example_path


def example(folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path()) -> None:
    """Write the files of the synthetic demo town: its model, its records and its project."""
    shipped = [example_path("town"), *example_companions("town").values()]
    files = {folder / path.name: path.read_bytes() for path in shipped}
    town = open_project(shipped[0], **example_companions("town"))
    files[folder / "town.toml"] = project_text(town, {key: f.name for key, f in town.files.items()}).encode()
    files[folder / "town.wdnvv"] = archive_bytes(town, with_customers=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        changed = [path for path, content in files.items() if path.exists() and path.read_bytes() != content]
    except OSError as error:
        raise SettingsError(f"Cannot write to the folder {folder}: {error.strerror}.") from error
    if changed:
        raise SettingsError(f"{changed[0]} exists and differs from the example. Name another folder.")
    for path, content in files.items():
        write_bytes(content, path)
