"""The notes made while one file is read, kept small however often a slip is repeated."""

from collections import defaultdict

from wdnvv_core.base.notes import Level, Note, counted, listed

MAX_NOTES = 200
"""The most distinct notes of each level."""


class NoteLog:
    """Collects notes, and merges those with the same text."""

    def __init__(self) -> None:
        self._lines: dict[Level, dict[str, list[int]]] = defaultdict(dict)
        self._unlisted: dict[Level, list[int]] = defaultdict(list)

    def add(self, level: Level, line: int | None, text: str) -> None:
        lines_by_text = self._lines[level]
        is_listed = text in lines_by_text or len(lines_by_text) < MAX_NOTES
        lines = lines_by_text.setdefault(text, []) if is_listed else self._unlisted[level]
        if not lines or lines[-1] != line:
            lines.append(line or 0)

    def repair(self, line: int | None, text: str) -> None:
        self.add("repair", line, text)

    def warn(self, line: int | None, text: str) -> None:
        self.add("warning", line, text)

    def notes(self, with_lines: bool) -> tuple[Note, ...]:
        """One note for each distinct finding, in file order, naming the other lines that it holds for."""
        notes = []
        for level, lines_by_text in self._lines.items():
            for text, lines in lines_by_text.items():
                first, *others = sorted(set(lines)) if with_lines else [0]
                also = f" Also on line {listed([str(line) for line in others], most=20)}." if others else ""
                notes.append(Note(level, text + also, int(first) or None))
        notes.sort(key=lambda note: note.line or 0)
        for level, lines in self._unlisted.items():
            text = f"Findings on {counted(len(set(lines)), 'more line')} are not listed."
            notes.append(Note(level, text, (int(min(lines)) or None) if with_lines else None))
        return tuple(notes)
