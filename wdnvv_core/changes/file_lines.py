"""A text file edited line by line, in which every other line keeps its bytes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

from wdnvv_core.reading.decoding import decode, encoding_of
from wdnvv_core.reading.epanet import model_text
from wdnvv_core.reading.epanet.note_log import NoteLog

_PORTABLE_ENDS = (b"", b"\n", b"\r\n", b"\r\r\n")


class FileLines:
    """Lines count from 1, as our reader counts them."""

    def __init__(self, data: bytes) -> None:
        self._data, self._encoding = data, encoding_of(data)
        self.text = model_text(data, NoteLog())
        self._texts = self.text.split("\n")
        self._is_wide = self._encoding.startswith(("utf-16", "utf-32"))
        narrow = data.decode(self._encoding, errors="replace").encode() if self._is_wide else data
        self._narrow_encoding = "utf-8" if self._is_wide else self._encoding
        self._newline = b"\r\n" if b"\r\n" in narrow else b"\n" if b"\n" in narrow else b"\r"
        self._bytes = self._split(narrow)
        self._replaced: dict[int, list[str]] = {}
        self._inserted: dict[int, list[str]] = defaultdict(list)

    def __len__(self) -> int:
        return len(self._texts)

    def __getitem__(self, line: int) -> str:
        """The line as it was read, without its end."""
        return self._texts[line - 1]

    def replace(self, line: int, texts: Iterable[str]) -> None:
        self._replaced[line] = list(texts)

    def insert_after(self, line: int, texts: Iterable[str]) -> None:
        if added := list(texts):
            self._inserted[line] += added

    def rewrite(self, lines: Iterable[int], convert: Callable[[str], list[str]]) -> None:
        """Pass these lines, as they are now, through a function that gives lines for each."""
        for line in lines:
            texts = self._replaced.get(line, [self[line]])
            if (converted := [new for text in texts for new in convert(text)]) != texts:
                self.replace(line, converted)

    def edited(self) -> bytes:
        """The edited file in its own encoding, or in UTF-8 if that would not read back the same."""
        if not (self._replaced or self._inserted):
            return self._data
        data = self._joined(self._narrow_encoding)
        if self._is_wide:
            return data.decode().encode(self._encoding)
        if self._encoding == "utf-8":
            return data
        in_utf8 = self._joined("utf-8", range(1, len(self) + 1))
        return data if decode(data)[0] == decode(in_utf8)[0] else in_utf8

    def unportable_lines(self, last: int) -> Collection[int]:
        """The lines that are not plain UTF-8 with a line feed. After `last`, only their encoding matters."""
        if self._encoding != "utf-8":
            return range(1, len(self) + 1)
        pairs = enumerate(zip(self._bytes[:last], map(str.encode, self._texts), strict=False), start=1)
        return {line for line, (raw, text) in pairs if raw.removeprefix(text) not in _PORTABLE_ENDS}

    def edited_as_utf8(self, unportable: Collection[int]) -> bytes:
        """The edited file, with the `unportable` lines written as we read them."""
        self._newline = self._newline if self._newline != b"\r" else b"\n"
        return self._joined("utf-8", unportable)

    def _joined(self, encoding: str, recoded: Collection[int] = ()) -> bytes:
        parts = list(self._bytes)
        for line in {*self._replaced, *self._inserted, *recoded}:
            raw, added = parts[line - 1], self._inserted.get(line, [])
            if line in self._replaced or line in recoded:
                texts = self._replaced.get(line, [self[line]])
                end = b"\r\n" if raw.endswith(b"\r\n") else b"\n" if raw.endswith(b"\n") else self._newline
                raw = end.join(text.encode(encoding, "replace") for text in texts) + end * (line < len(self))
            if added and line == len(self) and raw:
                raw += self._newline
            parts[line - 1] = raw + b"".join(
                text.encode(encoding, "replace") + self._newline for text in added
            )
        return b"".join(parts)

    def _split(self, data: bytes) -> list[bytes]:
        """The bytes of each line, with its end. Where carriage returns mean several things, they are lost."""
        lines = data.splitlines(keepends=True) + [b""] * data.endswith((b"\r", b"\n"))
        if len(lines) != len(self):
            *ended, last = data.split(b"\n")
            lines = [*(line + b"\n" for line in ended), last]
        if len(lines) != len(self):
            *ended, last = (text.encode(self._narrow_encoding, "replace") for text in self._texts)
            lines = [*(line + self._newline for line in ended), last]
        return lines
