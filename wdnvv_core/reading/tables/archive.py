"""Opening a ZIP archive that may be damaged, or far larger than it looks."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from wdnvv_core.base.errors import NetworkFileError, WdnvvError
from wdnvv_core.base.notes import quoted


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    """Turns whatever zipfile, openpyxl, pyshp or SQLite raise on a damaged file into one refusal."""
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
    """Refuse compression other than Deflate, with which zipfile unpacks without a bound."""
    if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in archive.infolist()):
        raise NetworkFileError(f"{quoted(name)} is packed in an unusual way. Zip it again with Deflate.")


def unpack(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, max_bytes: int | None = None) -> bytes:
    """An entry's bytes, but no more than it declares, which may be untrue."""
    with archive.open(entry) as file:
        return file.read(entry.file_size if max_bytes is None else max_bytes)
