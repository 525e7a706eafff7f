"""The layers and tables of a GeoPackage, which is an SQLite database.

The file is untrusted. It is opened in memory, and only stored columns of plain tables are read: a view or a
computed column would run the file's own SQL.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.gis.crs_names import named_crs
from wdnvv_core.reading.tables.archive import refusing_damage
from wdnvv_core.reading.tables.limits import check_size, check_unpacked
from wdnvv_core.reading.tables.shapes import Shape, from_binary
from wdnvv_core.reading.tables.sheets import InputSheet, LazySheet, RowBuilder
from wdnvv_core.reading.tables.write_ahead_log import with_log_applied

_ENVELOPE_BYTES = {0: 0, 1: 32, 2: 48, 3: 48, 4: 64}
_IS_EMPTY = 0b10000
_USES_LOG = b"\2\2"
_WITHOUT_LOG = (
    "It may have been copied while a GIS had it open, and then lacks its latest edits. "
    "Close it there first, or zip it with its -wal file."
)


def geopackage_parts(data: bytes, name: str, log: bytes | None = None) -> list[LazySheet]:
    """A part for each layer or table. `log` is the '-wal' file beside it, if it came with one."""
    notes = (Note("warning", _WITHOUT_LOG),) if log is None and data[18:20] == _USES_LOG else ()
    with refusing_damage(name):
        data = with_log_applied(data, log or b"", name)
    with _open_in_memory(data, name) as database:
        if not (contents := _rows_by_head(database, "gpkg_contents", name)):
            raise NetworkFileError(
                f"{quoted(name)} is a database, but no GeoPackage with layers. Export the layer as one."
            )
        geometry_columns = {
            row["table_name"]: row for row in _rows_by_head(database, "gpkg_geometry_columns", name)
        }
        systems = {row["srs_id"]: _crs(row) for row in _rows_by_head(database, "gpkg_spatial_ref_sys", name)}
        tables = [row["table_name"] for row in contents if row["data_type"] in ("features", "attributes")]
        parts = []
        for table in tables:
            geometry = geometry_columns.get(table, {})
            crs = systems.get(geometry.get("srs_id"))
            read = partial(_read_layer, data, name, table, geometry.get("column_name"), crs, notes)
            parts.append(LazySheet(str(table), read))
        return parts


@contextmanager
def _open_in_memory(data: bytes, name: str) -> Iterator[sqlite3.Connection]:
    with refusing_damage(name), closing(sqlite3.connect(":memory:")) as database:
        # QGIS leaves a file marked as having a write-ahead log, which SQLite cannot open in memory.
        database.deserialize(data if data[18:20] == b"\1\1" else data[:18] + b"\1\1" + data[20:])
        database.text_factory = lambda text: text.decode(errors="replace")
        for setting in ("trusted_schema = OFF", "cell_size_check = ON", "query_only = ON"):
            database.execute(f"PRAGMA {setting}")
        yield database


def _select(database: sqlite3.Connection, table: str, name: str) -> tuple[list[str], Iterator[Any]]:
    """The table's heads and rows; no heads unless it is a plain table."""

    def sql_name(text: str) -> str:
        return '"{}"'.format(text.replace('"', '""'))

    is_plain_table = (
        "SELECT 1 FROM sqlite_master WHERE type = 'table' AND rootpage > 0 AND name = ? COLLATE NOCASE"
    )
    if not database.execute(is_plain_table, [table]).fetchone():
        return [], iter(())
    heads = [column[1] for column in database.execute(f"PRAGMA table_info({sql_name(table)})")]
    [(count,)] = database.execute(f"SELECT count(*) FROM {sql_name(table)}")
    check_size(name, count, len(heads))

    def rows() -> Iterator[Any]:
        size = 0  # a column's default value stands in every row, without taking room in the file
        for row in database.execute(f"SELECT {', '.join(map(sql_name, heads))} FROM {sql_name(table)}"):
            size += sum([len(value) for value in row if type(value) in (str, bytes)])
            check_unpacked([size], name)
            yield row

    return heads, rows()


def _rows_by_head(database: sqlite3.Connection, table: str, name: str) -> list[dict[str, Any]]:
    heads, rows = _select(database, table, name)
    return [dict(zip(map(str.lower, heads), row, strict=True)) for row in rows]


def _crs(row: dict[str, Any]) -> str | None:
    if str(row.get("organization")).upper() == "EPSG":
        return f"EPSG:{row.get('organization_coordsys_id')}"
    return None if row["srs_id"] in (-1, 0) else named_crs(str(row.get("definition")))


def _read_layer(
    data: bytes, name: str, table: str, geometry_head: str | None, system: str | None, notes: tuple[Note, ...]
) -> InputSheet:
    with _open_in_memory(data, name) as database:
        heads, records = _select(database, table, name)
        if not heads:
            raise NetworkFileError(f"The layer {quoted(table)} is a view. Export it as a layer of its own.")
        at = next(
            (k for k, head in enumerate(heads) if head.lower() == str(geometry_head).lower()), len(heads)
        )
        builder = RowBuilder()
        rows = [builder.from_texts(0, heads[:at] + heads[at + 1 :])]
        for number, row in enumerate(records, start=1):
            shape = _shape(row[at]) if at < len(row) else None
            rows.append(builder.from_values(number, row[:at] + row[at + 1 :], shape))
        return InputSheet(table, rows, is_layer=True, system=system, notes=notes)


def _shape(blob: Any) -> Shape | None:
    """A blob's shape. Well-known binary follows 'GP', a version, flags, an SRS ID and any envelope."""
    if not isinstance(blob, bytes) or len(blob) < 8 or blob[:2] != b"GP" or blob[3] & _IS_EMPTY:
        return None
    envelope = _ENVELOPE_BYTES.get(blob[3] >> 1 & 0b111)
    return None if envelope is None else from_binary(blob, 8 + envelope)
