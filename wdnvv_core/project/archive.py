"""A project as one zip file, NAME.wdnvv: its text and its files. Nothing here touches the disk."""

import io
import re
import zipfile
from pathlib import PurePosixPath

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.project.contents import ProjectContents
from wdnvv_core.project.text import MAX_TEXT_BYTES, parse_project, project_text
from wdnvv_core.project.values import MAX_FILE_BYTES, check_size
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.reading.source import safe_name
from wdnvv_core.reading.tables.archive import check_packing, refusing_damage, unpack

ENDING = ".wdnvv"
MAX_ARCHIVE_BYTES = 1000 << 20
"""Packed, and unpacked too."""
PRIVATE = "customers"
"""The record that is copied only on request."""
_TEXT_NAME = "project.toml"


def is_archive(data: bytes, name: str) -> bool:
    """Also when it was renamed for a mail filter: a zip file names its first entry at its start."""
    return name.lower().endswith(ENDING) or (
        data[:4] == b"PK\3\4" and data[30:].startswith(_TEXT_NAME.encode())
    )


def places_for(key: str, file: NamedBytes) -> tuple[str, str]:
    """A path that every system allows for the file, and a second for when another file has taken that."""
    name = re.sub(r'[\\/:*?"<>|]|^\.+$', "_", file.name) or key
    return name, f"{key}-{file.sha256[:8]}/{name}"


def archive_bytes(project: ProjectContents, with_customers: bool = False) -> bytes:
    """The same project always gives the same bytes."""
    paths, taken = {}, {_TEXT_NAME: ""}
    for key, file in project.files.items():
        if with_customers or key != PRIVATE:
            free = (
                p for p in places_for(key, file) if taken.setdefault(p.lower(), file.sha256) == file.sha256
            )
            paths[key] = next(free)
    entries = {_TEXT_NAME: project_text(project, paths).encode()}
    entries |= {path: project.files[key].data for key, path in paths.items()}
    check_size("The project", sum(map(len, entries.values())), MAX_ARCHIVE_BYTES)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, data in entries.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def read_archive(data: bytes, name: str, max_bytes: int = MAX_ARCHIVE_BYTES) -> ProjectContents:
    """It may have been unpacked and zipped again, with its folder."""
    check_size(name, len(data), max_bytes)
    with refusing_damage(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_packing(archive, name)
    check_size(f"{name}, unpacked,", sum(entry.file_size for entry in archive.infolist()), max_bytes)
    entries = {PurePosixPath(entry.filename.replace("\\", "/")): entry for entry in archive.infolist()}
    texts = [path for path in entries if path.suffix == ".toml" and not path.name.startswith("._")]
    if not texts:
        raise NetworkFileError(
            f"{quoted(name)} is a zip file without {_TEXT_NAME}, so it is no WDN-VV project."
        )
    text = min(texts, key=lambda path: (len(path.parts), path.name != _TEXT_NAME))

    def unpacked(path: PurePosixPath, limit: int) -> bytes:
        check_size(quoted(path.name), entries[path].file_size, limit)
        with refusing_damage(f"{path.name} in {name}"):
            return unpack(archive, entries[path])

    def read(key: str, given: str) -> NamedBytes:
        path = PurePosixPath(given.replace("\\", "/"))
        if path.is_absolute() or ".." in path.parts or re.match("[A-Za-z]:", given):
            raise NetworkFileError(f"It points to {quoted(given)}, which is outside the archive.")
        if text.parent / path not in entries:
            raise NetworkFileError(f"Its file {quoted(given)} is missing from the archive.")
        return NamedBytes(safe_name(path.name), unpacked(text.parent / path, MAX_FILE_BYTES[key]))

    return parse_project(unpacked(text, MAX_TEXT_BYTES), name, read)
