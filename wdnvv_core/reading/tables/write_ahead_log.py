"""SQLite's write-ahead log: the '-wal' file that holds a GeoPackage's latest edits while a GIS has it open.

SQLite applies it only on disk, and we open databases in memory. The layout is that of section 4 of
sqlite.org/fileformat2.html.
"""

import struct

from wdnvv_core.reading.tables.limits import check_unpacked

_MAGIC = b"\x37\x7f\x06"
_HEADER_BYTES = 32
_FRAME_HEADER_BYTES = 24


def with_log_applied(database: bytes, log: bytes, name: str) -> bytes:
    """The database with the log's committed pages. The log ends at its first stale or damaged frame."""
    if len(log) < _HEADER_BYTES:
        return database
    byte_order = ">" if log[3] & 1 else "<"
    checksum = _checksum(log[:24], byte_order, (0, 0))
    if not log.startswith(_MAGIC) or checksum != struct.unpack_from(">II", log, 24):
        raise ValueError("The write-ahead log is damaged.")
    (page_bytes,) = struct.unpack_from(">I", log, 8)
    frame_bytes = _FRAME_HEADER_BYTES + page_bytes
    committed: dict[int, bytes] = {}
    pending: dict[int, bytes] = {}
    size = len(database)
    for start in range(_HEADER_BYTES, len(log) - frame_bytes + 1, frame_bytes):
        frame = log[start : start + frame_bytes]
        page, pages_after_commit = struct.unpack_from(">II", frame)
        checksum = _checksum(frame[:8] + frame[_FRAME_HEADER_BYTES:], byte_order, checksum)
        if not page or frame[8:16] != log[16:24] or checksum != struct.unpack_from(">II", frame, 16):
            break
        pending[page] = frame[_FRAME_HEADER_BYTES:]
        if pages_after_commit:
            committed |= pending
            pending, size = {}, pages_after_commit * page_bytes
    check_unpacked([size], name)
    updated = bytearray(database[:size].ljust(size, b"\0"))
    for page, content in committed.items():
        if page * page_bytes <= size:
            updated[(page - 1) * page_bytes : page * page_bytes] = content
    return bytes(updated)


def _checksum(data: bytes, byte_order: str, start: tuple[int, int]) -> tuple[int, int]:
    first, second = start
    for even, odd in struct.iter_unpack(f"{byte_order}II", data):
        first = (first + even + second) & 0xFFFFFFFF
        second = (second + odd + first) & 0xFFFFFFFF
    return first, second
