"""Where a command's result goes, and in what form."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import typer

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.files import write_atomically
from wdnvv_core.base.result import Result
from wdnvv_core.cli.console import SPELLED_OUT, say
from wdnvv_core.cli.options import output_option
from wdnvv_core.export import MAPS
from wdnvv_core.export.saving import check_writable, format_of, refusing_write_errors, result_bytes
from wdnvv_core.gis.projection import coordinate_system, parse_epsg

Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="OUT", help="Write to this file.", rich_help_panel="Output"),
]


@dataclass(frozen=True)
class OutputOptions:
    format: Annotated[
        Literal["table", "csv", "json", "xlsx", "geojson", "shapefile"] | None,
        output_option(
            "table, csv, json, xlsx, geojson or shapefile (a .zip). Default: by the ending of OUT, or table.",
            "NAME",
        ),
    ] = None
    output: Output = None
    units: Annotated[
        Literal["si", "metric", "us"],
        output_option("For table, CSV and XLSX: metric is L/s, m and mm; us is gpm, ft, in and psi."),
    ] = "si"
    table: Annotated[
        str | None, output_option("Which table to print or put in the CSV, such as nodes.", "NAME")
    ] = None
    top: Annotated[int, output_option("Rows of pipes or nodes in a printed table; 0 for all.")] = 20
    epsg: Annotated[
        str | None,
        output_option(
            "The file's coordinate system, such as EPSG:27700, for GeoJSON in WGS 84 or a shapefile's .prj.",
            "CODE",
        ),
    ] = None

    _epsg_is_for_input: ClassVar[bool] = False
    _prints: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_writable(self.output, self._format)
        if self.format == "xlsx" and self.output is None:
            raise SettingsError("An XLSX workbook needs a file: add -o NAME.xlsx.")
        if self.format == "shapefile" and self.output is None:
            raise SettingsError("A shapefile is written as a zip file: add -o NAME.zip.")
        if self.epsg is not None:
            if self._format not in MAPS and not self._epsg_is_for_input:
                raise SettingsError("--epsg applies only to --format geojson and shapefile.")
            if (code := parse_epsg(self.epsg)) is None:
                raise SettingsError("--epsg is empty. Write it like 27700 or EPSG:27700.")
            coordinate_system(code)

    @property
    def display(self) -> str | None:
        """The units of notes and printed pages. With SI, which no crew reads, they are left to the file."""
        return None if self.units == "si" else self.units

    @property
    def _format(self) -> Any:
        named = format_of(self.output)
        return self.format or (named if named != "html" or self._prints else "table")

    def write(self, result: Result, units: str | None = None) -> None:
        """`units` are the project's, which a printed page takes unless others are named."""
        if self.units != "si" and self._format in ("json", *MAPS):
            say("note: --units applies to table, CSV and XLSX. This output is in SI.")
        content = result_bytes(
            result,
            self._format,
            name=self.output.name if self.output else "",
            table=self.table,
            units=self.display or (self._format == "html" and units) or "si",
            epsg=parse_epsg(self.epsg) or result.model_epsg,
            top=self.top,
            warn=lambda text: say(f"warning: {text}"),
        )
        if self._format != "table" or self.output:
            write_bytes(content, self.output)
        elif sys.stdout.isatty():
            sys.stdout.write(
                content.decode().encode(sys.stdout.encoding, SPELLED_OUT).decode(sys.stdout.encoding)
            )
        else:
            write_bytes(content.decode().encode(sys.stdout.encoding, SPELLED_OUT), None)


@dataclass(frozen=True)
class GisOutputOptions(OutputOptions):
    """For a study that reads GIS data, so that --epsg serves its input too."""

    epsg: Annotated[
        str | None,
        output_option("The file's coordinate system, such as EPSG:27700, for GIS records and maps.", "CODE"),
    ] = None
    _epsg_is_for_input: ClassVar[bool] = True


@dataclass(frozen=True)
class SheetOutputOptions(GisOutputOptions):
    """For one that has a printable page as well."""

    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="Write to this file. A name that ends in .html gives a page to print.",
            rich_help_panel="Output",
        ),
    ] = None
    _prints: ClassVar[bool] = True


def write_bytes(content: bytes, path: Path | None) -> None:
    if path is None:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        return
    with refusing_write_errors(path):
        write_atomically(path, content)
    say(f"Wrote {path}")
