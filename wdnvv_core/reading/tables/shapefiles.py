"""The layers in a zipped shapefile."""

import codecs
import io
import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import PurePosixPath
from typing import Any

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.gis.crs_names import named_crs
from wdnvv_core.reading.decoding import guess_code_page
from wdnvv_core.reading.tables.archive import refusing_damage, unpack
from wdnvv_core.reading.tables.limits import check_size
from wdnvv_core.reading.tables.shapes import Shape, shape_of
from wdnvv_core.reading.tables.sheets import InputSheet, LazySheet, Row, RowBuilder

# The shapefile's codes, each plain, with heights and with measures. The points include multipoints.
_POINTS = (1, 8, 11, 18, 21, 28)
_LINES = (3, 13, 23)
_POLYGONS = (5, 15, 25)
_LANGUAGE_BYTE = 29
_LANGUAGE_CODE_PAGES = {
    "cp437": b"\x01\x09\x0b\x0d\x0f\x11\x15\x18\x19\x1b",
    "cp850": b"\x02\x0a\x0e\x10\x12\x14\x16\x1a\x1d\x25\x37",
    "cp852": b"\x1f\x22\x23\x40\x64\x87",
    "cp737": b"\x6a\x86",
    "cp857": b"\x6b\x88",
    "cp860": b"\x24",
    "cp861": b"\x67",
    "cp863": b"\x1c\x6c",
    "cp865": b"\x08\x17\x66",
    "cp866": b"\x26\x65",
    "cp874": b"\x50\x7c",
    "cp932": b"\x13\x7b",
    "gbk": b"\x4d\x7a",
    "cp949": b"\x4e\x79",
    "cp950": b"\x4f\x78",
    "cp1250": b"\xc8",
    "cp1251": b"\xc9",
    "cp1252": b"\x03\x58\x59",
    "cp1253": b"\xcb",
    "cp1254": b"\xca",
    "cp1255": b"\x7d",
    "cp1256": b"\x7e",
    "cp1257": b"\xcc",
}
"""The values of a DBF's language byte that name each code page. 0x57, "the machine's own", names none."""


def shapefile_parts(
    archive: zipfile.ZipFile, entries: Mapping[PurePosixPath, zipfile.ZipInfo], name: str
) -> list[LazySheet]:
    """A part for each .shp file. `entries` are by their paths in lower case."""

    def read(path: PurePosixPath, title: str) -> InputSheet:
        with refusing_damage(name):
            paths = (path.with_suffix(ending) for ending in (".shp", ".shx", ".dbf", ".prj", ".cpg"))
            files = {path.suffix: unpack(archive, entries[path]) for path in paths if path in entries}
            if ".dbf" not in files:
                raise NetworkFileError(f"{quoted(name)} lacks the .dbf file with the IDs. Zip it too.")
            return _read_layer(files, title, name)

    titles = {
        path: PurePosixPath(entry.filename.replace("\\", "/")).stem
        for path, entry in entries.items()
        if path.suffix == ".shp"
    }
    return [LazySheet(title, partial(read, path, title)) for path, title in titles.items()]


def _read_layer(files: Mapping[str, bytes], title: str, name: str) -> InputSheet:
    import shapefile

    streams: dict[str, Any] = {
        ending[1:]: io.BytesIO(files[ending]) for ending in (".shp", ".shx", ".dbf") if ending in files
    }
    # Latin-1 keeps every byte, so that the code page can be chosen afterwards.
    with shapefile.Reader(**streams, encoding="latin-1") as reader:
        heads = [field[0] for field in reader.fields[1:]]
        check_size(name, len(reader), len(heads))
        features = zip(reader.iterShapes(), reader.iterRecords(deleted_as_None=True), strict=True)
        builder, rows = RowBuilder(), list[Row]()
        code_page, notes = _code_page(files)
        for shape, record in features:
            if shape is not None and record is not None:
                values = [_decoded(value, code_page) for value in record]
                rows.append(builder.from_values(len(rows) + 1, values, _shape(shape)))
    header = builder.from_texts(0, [_decoded(head, code_page) for head in heads])
    system = named_crs(files.get(".prj", b"").decode("utf-8-sig", "replace"))
    return InputSheet(title, [header, *rows], is_layer=True, system=system, notes=notes)


def _shape(shape: Any) -> Shape | None:
    if shape.shapeType in _POINTS:
        return shape_of([point] for point in shape.points)
    if shape.shapeType in _LINES:
        return shape_of(shape.points[first:last] for first, last in pairwise([*shape.parts, None]))
    return shape_of([shape.points], is_polygon=True) if shape.shapeType in _POLYGONS else None


def _code_page(files: Mapping[str, bytes]) -> tuple[str, tuple[Note, ...]]:
    """The code page: that of the .cpg, UTF-8 if the text is that, the language byte's, or a guess."""
    declared = files.get(".cpg", b"")[:40].decode("ascii", "ignore").strip()
    declared = re.sub(r"^(?:ANSI |OEM )?(?!8859)(?=\d)", "cp", declared)
    with suppress(LookupError, ValueError):
        name = codecs.lookup(re.sub(r"^8859-?", "iso8859-", declared)).name
        b"a".decode(name, "ignore")
        return name, ()
    dbf = files[".dbf"]
    records = dbf[int.from_bytes(dbf[8:10], "little") :]
    heads = [dbf[at : at + 11].partition(b"\0")[0] for at in range(32, len(dbf) - len(records) - 31, 32)]
    words = [word for word in dict.fromkeys([*heads, *records[:5_000_000].split()]) if not word.isascii()]
    # A field's width may have cut a character in two.
    if sum("\ufffd" in word.decode(errors="replace") for word in words) <= len(words) / 10:
        return "utf-8", ()
    for name, values in _LANGUAGE_CODE_PAGES.items():
        if dbf[_LANGUAGE_BYTE] in values:
            return name, (Note("info", f"The text was read as {name}, which the .dbf names."),)
    name = guess_code_page(b" ".join(words))
    return name, (Note("info", f"The text was read as {name}. If names look wrong, add a .cpg file."),)


def _decoded(value: Any, code_page: str) -> Any:
    if isinstance(value, str) and not value.isascii():
        for encoding in (code_page, "utf-8", "cp1252"):
            with suppress(UnicodeError):
                return value.encode("latin-1").decode(encoding).encode().decode()
    return value
