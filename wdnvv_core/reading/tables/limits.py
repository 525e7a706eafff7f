"""How large a file of records may be, and the refusals that name those limits."""

from collections.abc import Iterable

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.tables import MAX_BYTES

MAX_UNPACKED_BYTES = 200 * 2**20
MAX_ROWS = 500_000
MAX_COLUMNS = 2_000
MAX_CELLS = 10_000_000
MAX_WORKBOOK_CELLS = 5_000_000
"""A workbook's cell takes ten times as long to read as any other."""


def check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise NetworkFileError(f"{quoted(name)} is larger than the limit of {MAX_BYTES // 2**20} MB.")


def check_unpacked(sizes: Iterable[int], name: str) -> None:
    if sum(sizes) > MAX_UNPACKED_BYTES:
        raise NetworkFileError(
            f"{quoted(name)} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB."
        )


def check_size(name: str, rows: int = 0, columns: int = 0, cells: int = 0, workbook: bool = False) -> None:
    max_cells = MAX_WORKBOOK_CELLS if workbook else MAX_CELLS
    if rows > MAX_ROWS:
        limit, fix = f"{MAX_ROWS:,} rows or features", "Export only the model's area."
    elif columns > MAX_COLUMNS:
        limit, fix = f"{MAX_COLUMNS:,} columns", "Save it with fewer."
    elif max(cells, rows * columns) > max_cells:
        limit, fix = f"{max_cells:,} cells", "Save it with fewer columns."
    else:
        return
    raise NetworkFileError(f"{quoted(name)} has more than the limit of {limit}. {fix}")
