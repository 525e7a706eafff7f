"""Telling a file's format from its content, and refusing the others with how to export them."""

import io
import re
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.decoding import BINARY_FORMATS, decode
from wdnvv_core.reading.tables.archive import check_packing, refusing_damage, unpack
from wdnvv_core.reading.tables.delimited import read_csv
from wdnvv_core.reading.tables.geopackage import geopackage_parts
from wdnvv_core.reading.tables.json_layers import read_json
from wdnvv_core.reading.tables.limits import check_bytes, check_unpacked
from wdnvv_core.reading.tables.shapefiles import shapefile_parts
from wdnvv_core.reading.tables.sheets import InputSheet, LazySheet, Spellings, numbered_repeats
from wdnvv_core.reading.tables.workbook import workbook_parts

ENDINGS = (".csv", ".txt", ".xlsx", ".geojson", ".json", ".gpkg", ".zip")
_MAX_PARTS = 200
_ZIP_SIGNATURE = b"PK\x03\x04"
_SQLITE_SIGNATURE = b"SQLite format"
_OTHER_TEXT = {
    r"(?i)\A\s*<(\?xml|!doctype|html|table)": "a web page or an XML file",
    r"(?im)^[ \t]*\[(JUNCTIONS|PIPES)\][ \t]*$": "an EPANET model",
    r"(?s)([\x01-\x08\x0e-\x19].{0,400}?){3}": "a binary file",
}
_OTHER_ARCHIVES = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "content.xml": "an OpenDocument file",
    "word/document.xml": "a Word document",
    "index/document.iwa": "a Numbers document",
}


def open_sheets(data: bytes, name: str, spellings: Spellings) -> list[LazySheet]:
    """The file's sheets or layers, each under a name of its own. Known heads help to read a CSV file."""
    check_bytes(len(data), name)
    refuse_geodatabase(name)
    if data.startswith(b"\0\0\x27\x0a") or name.lower().endswith((".dbf", ".prj")):
        raise NetworkFileError(
            f"{quoted(name)} is one part of a shapefile. Zip its .shp, .dbf and .prj together and load that."
        )
    if data.startswith(_ZIP_SIGNATURE):
        with refusing_damage(name):
            parts = _archive_parts(data, name)
    elif data.startswith(_SQLITE_SIGNATURE):
        parts = geopackage_parts(data, name)
    elif other := [description for start, description in BINARY_FORMATS.items() if data.startswith(start)]:
        raise _not_a_table(name, other[0])
    else:
        parts = [LazySheet("", lambda: _read_text(data, name, spellings))]
    if not 0 < len(parts) <= _MAX_PARTS:
        how_many = f"more than the limit of {_MAX_PARTS}" if parts else "no"
        raise NetworkFileError(f"{quoted(name)} has {how_many} sheets or layers.")
    titles = numbered_repeats(part.name for part in parts)
    return [replace(part, name=title) for part, title in zip(parts, titles, strict=True)]


def refuse_geodatabase(name: str, inside: str = "") -> None:
    """Refuse an Esri file geodatabase. `inside` is the path of a file in it, if it is an archive."""
    if re.search(r"(?i)\.gdb(/|$)|\.gdbtabl[ex]$", inside or name):
        raise NetworkFileError(
            f"{quoted(name)} is an Esri file geodatabase, which cannot be read. Export the layer as a "
            "GeoPackage, a shapefile or GeoJSON: in ArcGIS Pro with Data > Export Features, or in QGIS "
            "with Export > Save Features As."
        )


def _archive_parts(data: bytes, name: str) -> list[LazySheet]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_packing(archive, name)
    entries = {PurePosixPath(e.filename.lower().replace("\\", "/")): e for e in archive.infolist()}
    entries = {path: entry for path, entry in entries.items() if not path.name.startswith("._")}
    if any(str(path).startswith("xl/workbook") and path.suffix == ".xml" for path in entries):
        return workbook_parts(data, archive, name)
    if not any(path.suffix in (".shp", ".gpkg", ".geojson") for path in entries):
        for path in entries:
            refuse_geodatabase(name, str(path))
        others = (
            description for path, description in _OTHER_ARCHIVES.items() if PurePosixPath(path) in entries
        )
        raise _not_a_table(name, next(others, "a ZIP archive without a GIS layer"))
    check_unpacked((entry.file_size for entry in archive.infolist()), name)

    def json_part(entry: zipfile.ZipInfo) -> LazySheet:
        def read() -> InputSheet:
            check_bytes(entry.file_size, entry.filename)
            with refusing_damage(name):
                return _read_text(unpack(archive, entry), entry.filename, {})

        return LazySheet(PurePosixPath(entry.filename).stem, read)

    parts = shapefile_parts(archive, entries, name)
    for path, entry in entries.items():
        if path.suffix == ".gpkg":
            log_entry = entries.get(path.with_suffix(".gpkg-wal"))
            log = unpack(archive, log_entry) if log_entry else None
            parts += geopackage_parts(unpack(archive, entry), entry.filename, log)
        elif path.suffix == ".geojson":
            parts.append(json_part(entry))
    return parts


def _read_text(data: bytes, name: str, spellings: Spellings) -> InputSheet:
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if min(even, odd) == 0 and 4 * max(even, odd) > len(data[:400]) and data[0] < 0xFE:
        data = (b"\xff\xfe" if odd else b"\xfe\xff") + data  # UTF-16 without its byte-order mark
    text, notes = decode(data)
    if re.match(r'\s*(\[\s*)?\{\s*["}]', text[:1000]):
        return read_json(text, name)
    for pattern, description in _OTHER_TEXT.items():
        if re.search(pattern, text[:20_000]):
            raise _not_a_table(name, description)
    return read_csv(text, name, spellings, notes)


def _not_a_table(name: str, description: str) -> NetworkFileError:
    return NetworkFileError(
        f"{quoted(name)} is {description}. Save the table as .xlsx or .csv and load that."
    )
