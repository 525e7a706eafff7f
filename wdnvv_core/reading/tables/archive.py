"""Opening a ZIP archive that may be damaged, or far larger than it looks."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from wdnvv_core.base.errors import NetworkFileError, WdnvvError
from wdnvv_core.base.notes import quoted


@contextmanager
def damage_refused(name: str) -> Iterator[None]:
    """zipfile, openpyxl, pyshp and SQLite pass on whatever a damaged file leads their parsers to."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except WdnvvError:
        raise
    except Exception:
        raise NetworkFileError(
            f"{quoted(name)} is damaged, was not copied whole or has a password. Save it again."
        ) from None  # the parser's own message may quote a cell


def check_packing(archive: zipfile.ZipFile, name: str) -> None:
    """With other methods, zipfile unpacks without a bound."""
    if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in archive.infolist()):
        raise NetworkFileError(f"{quoted(name)} is packed in an unusual way. Zip it again with Deflate.")


def unpack(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, most: int | None = None) -> bytes:
    """No more than the entry declares, which may be untrue."""
    with archive.open(entry) as file:
        return file.read(entry.file_size if most is None else most)
