"""A text file edited line by line, in which every other line keeps its bytes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from wdnvv_core.reading.decoding import decode, encoding_of
from wdnvv_core.reading.epanet import model_text
from wdnvv_core.reading.epanet.findings import Findings


class FileLines:
    """Lines count from 1, as our reader counts them."""

    def __init__(self, data: bytes) -> None:
        self._data, self._encoding = data, encoding_of(data)
        self.text = model_text(data, Findings())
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

    def have_rows(self, lines: Iterable[int]) -> bool:
        """Whether any of these lines now holds more than a comment."""
        now = (self._replaced.get(line, [self[line]]) + self._inserted.get(line, []) for line in lines)
        return any(text.strip()[:1] not in ("", ";") for texts in now for text in texts)

    def edited(self) -> bytes:
        """The edited file in its own encoding, or in UTF-8 if that would not read back the same."""
        if not (self._replaced or self._inserted):
            return self._data
        lines = range(1, len(self) + 1)
        data = self._joined(lines, self._narrow_encoding, {*self._replaced, *self._inserted})
        if self._is_wide:
            return data.decode().encode(self._encoding)
        if self._encoding != "utf-8":
            in_utf8 = self._joined(lines, "utf-8", set(lines), rewritten=set(lines))
            return data if decode(data)[0] == decode(in_utf8)[0] else in_utf8
        return data

    def unportable_lines(self, last: int) -> set[int]:
        """The lines that are not plain UTF-8 with a line feed. After `last`, only their encoding matters."""
        if self._encoding != "utf-8":
            return set(range(1, len(self) + 1))
        pairs = enumerate(zip(self._bytes[:last], self._texts, strict=False), start=1)
        return {n for n, (raw, text) in pairs if raw.removesuffix(text.encode()) and raw not in _ended(text)}

    def edited_as_utf8(self, order: Sequence[int], unportable: set[int]) -> bytes:
        """The edited file with its lines in this order, and the `unportable` ones written as we read them."""
        self._newline = self._newline if self._newline != b"\r" else b"\n"
        return self._joined(order, "utf-8", {*self._replaced, *self._inserted, *unportable}, unportable)

    def _joined(
        self, order: Sequence[int], encoding: str, touched: set[int], rewritten: set[int] | None = None
    ) -> bytes:
        parts = list(self._bytes)
        for line in touched:
            raw, added = parts[line - 1], self._inserted.get(line, [])
            if line in self._replaced or line in (rewritten or ()):
                texts = self._replaced.get(line, [self[line]])
                end = b"\r\n" if raw.endswith(b"\r\n") else b"\n" if raw.endswith(b"\n") else self._newline
                raw = end.join(text.encode(encoding, "replace") for text in texts) + end * (line < len(self))
            if added and line == len(self) and raw:
                raw += self._newline
            parts[line - 1] = raw + b"".join(
                text.encode(encoding, "replace") + self._newline for text in added
            )
        if order[-1] != len(self) and parts[-1] and not parts[-1].endswith(b"\n"):
            parts[-1] += self._newline
        return b"".join([parts[line - 1] for line in order])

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


def _ended(text: str) -> tuple[bytes, ...]:
    return tuple(text.encode() + end for end in (b"\n", b"\r\n", b"\r\r\n"))
