"""Writing a result to a file whose ending names the format, for the command line and for Python."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wdnvv_core.base.display import SYSTEMS
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.files import write_atomically
from wdnvv_core.base.result import Result
from wdnvv_core.export import ENDINGS, MAPS, export
from wdnvv_core.export.converted import ResultInUnits
from wdnvv_core.export.text import as_text
from wdnvv_core.gis.projection import parse_epsg
from wdnvv_core.network import Network

_FOREIGN_ENDINGS = ("xls", "ods", "pdf", "doc", "docx", "png", "svg", "shp", "gpkg", "kml", "wdnvv", "toml")


def network_of(result: Result) -> Network | None:
    """The network that a result is about. For a comparison it is the later one, and a batch has none."""
    holder: Any = result
    for part in ("consequences", "conditions", "ranking", "after", "analysis"):
        holder = getattr(holder, part, holder)
    return getattr(holder, "network", None)


def format_of(path: Path | None) -> Any:
    """The format that a file's ending names. For any other it is "table", which is plain text."""
    ending = path.suffix.lower().lstrip(".") if path else ""
    return "html" if ending == "html" else ENDINGS.get(ending, "table")


def result_bytes(
    result: Result,
    format: Any,
    *,
    name: str = "",
    table: str | None = None,
    units: str = "si",
    epsg: int | None = None,
    top: int = 0,
    warn: Callable[[str], None] = warnings.warn,
) -> bytes:
    """A printed page in "si", which no crew reads, is in the units of the model's file."""
    system = SYSTEMS.get(units)
    if format == "html":
        from layouts.notebook.pages import printed_page

        return printed_page(result.for_page(table), units if system else None).encode()
    if format == "table":
        return as_text(ResultInUnits(result, system) if system else result, table, top).encode()
    epsg = epsg if format in MAPS else None
    return export(result, format, network_of(result), table, epsg, units=system, name=name, warn=warn)


def save_result(
    result: Result, path: str | os.PathLike[str], table: str | None, units: str, epsg: int | str | None
) -> None:
    if units != "si" and units not in SYSTEMS:
        raise SettingsError(f"Unknown units {units!r}. Choose si, {' or '.join(SYSTEMS)}.")
    target = Path(path)
    check_writable(target, format := format_of(target))
    content = result_bytes(result, format, name=target.name, table=table, units=units, epsg=parse_epsg(epsg))
    with refusing_write_errors(target):
        write_atomically(target, content)


def check_writable(path: Path | None, format: str) -> None:
    """Refuse before a long computation rather than after it."""
    if path is None:
        return
    ending = path.suffix.lower().lstrip(".")
    if ending == "inp":
        raise SettingsError(f"Results are not written to {path}, which is named like a network model.")
    if ending in (*_FOREIGN_ENDINGS, *(ENDINGS if format == "html" else ["html"])):
        endings = ".html" if format == "html" else ".csv, .json, .xlsx, .geojson, .zip (a shapefile) or .txt"
        raise SettingsError(f"This command cannot write .{ending} files. Let the name end in {endings}.")
    check_folder(path)


def check_folder(path: Path) -> None:
    if (
        path.is_dir()
        or not path.parent.is_dir()
        or not os.access(path if path.exists() else path.parent, os.W_OK)
    ):
        raise SettingsError(f"Cannot write {path}: give a file name in a folder that exists and is writable.")


@contextmanager
def refusing_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # That is how Windows refuses a file that Excel has open.
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise SettingsError(f"Cannot write {path}: {error.strerror}.{hint}") from error
