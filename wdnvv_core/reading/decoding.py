"""Bytes to text, whatever program saved them."""

import codecs
import re
from collections.abc import Iterable

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Note

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
BINARY_FORMATS = {
    b"PK\x03\x04": "a ZIP archive or an Office document",
    b"SQLite format": "a database",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or an Office document with a password",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"{\\rtf": "a rich-text document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\0\1\0\0Standard ": "an Access database or a personal geodatabase",
}
"""By their first bytes."""
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gb18030", "cp932", "cp949", "big5hkscs")
_SAMPLE_BYTES = 100_000
_WESTERN_CHARACTERS = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÂÃÄÅÆÇÈÉÊÍÎÑÓÔÕÖØÚÜ°ºª²³µ€–—‘’“”\xa0")


def decode(data: bytes, lone_return: str = "\n") -> tuple[str, list[Note]]:
    """The file's text with newlines as '\\n', and notes on what had to be guessed or dropped."""
    _refuse_other_formats(data)
    notes: list[Note] = []
    if wide := _wide_encoding(data):
        text = data.decode(wide, errors="replace").rstrip("\ufffd")
    else:
        data = data.replace(codecs.BOM_UTF8, b"")
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = _decode_code_page(data, notes)
    for invisible in "\ufeff\u200b\x1a":
        text = text.replace(invisible, "")
    if "\r\r\n" in text:
        text = re.sub(r"(?<!\r)\r++\n", "\n", text)
    text = text.replace("\r\n", "\n").replace("\r", lone_return)
    if "\0" in text:
        line = text.count("\n" if "\n" in text else "\r", 0, text.index("\0")) + 1
        notes.append(Note("repair", "NUL padding was read as blank space.", line))
    return text.replace("\0", " "), notes


def encoding_of(data: bytes) -> str:
    """The encoding that `decode` takes the file to have."""
    return _wide_encoding(data) or ("utf-8" if _is_utf8(data) else _code_page_of(data.splitlines()))


def _refuse_other_formats(data: bytes) -> None:
    if b"<EPANET2>" in data[:64]:
        raise NetworkFileError(
            "This is EPANET's binary project file (.net). Open it in EPANET, choose "
            "File > Export > Network, and load the .inp file that it writes."
        )
    for signature, description in BINARY_FORMATS.items():
        if data.startswith(signature):
            raise NetworkFileError(f"This is {description}, not an EPANET file. Load a plain-text .inp file.")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or from how a section's bracket is written."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if match := re.search(rb"\[\0[A-Za-z]\0[A-Za-z]", data):
        return "utf-16-be" if match.start() % 2 else "utf-16-le"
    return None


def _decode_code_page(data: bytes, notes: list[Note]) -> str:
    """Decode the lines that are not UTF-8 with the likeliest code page; files get pasted together."""
    lines = data.splitlines(keepends=True)
    non_ascii = [index for index, line in enumerate(lines) if not line.isascii()]
    legacy = [index for index in non_ascii if not _is_utf8(lines[index])]
    encoding = _code_page_of(lines[index] for index in legacy)
    if encoding != "cp1252":
        legacy = non_ascii  # East Asian text can pass for UTF-8 by chance
    text = (
        f"The text is not UTF-8 and was read as {encoding}. This affects names only; "
        "if they look wrong, save the file as UTF-8."
    )
    notes.append(Note("repair", text, legacy[0] + 1))
    legacy_lines = set(legacy)
    return "".join(
        line.decode(encoding if index in legacy_lines else "utf-8", errors="backslashreplace")
        for index, line in enumerate(lines)
    )


def _code_page_of(lines: Iterable[bytes]) -> str:
    words = (word for line in lines if not _is_utf8(line) for word in line.split() if not word.isascii())
    return guess_code_page(b" ".join(dict.fromkeys(words)))


def _is_utf8(line: bytes) -> bool:
    return line.decode("utf-8", errors="ignore").encode() == line


def guess_code_page(words: bytes) -> str:
    """The likeliest code page of some words that are not UTF-8."""
    words = words[:_SAMPLE_BYTES]
    western = words.decode("cp1252", errors="replace")
    accents = {char for char in western if not char.isascii()}
    if accents <= _WESTERN_CHARACTERS and not re.search(rb"[\x80-\xff]{3}", words):
        return "cp1252"
    import chardet

    guess = chardet.detect(words, include_encodings=_CODE_PAGES)["encoding"]
    return codecs.lookup(guess or "cp1252").name
