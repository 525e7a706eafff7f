"""The model or project that the server was started with. Every visitor sees it, and it is never stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from layouts.projects import view_of
from layouts.view import OPENING
from wdnvv_core.changes import change_lines, parse_changes
from wdnvv_core.project.contents import ProjectContents
from wdnvv_core.project.opening import load_project
from wdnvv_core.project.values import NO_FILE
from wdnvv_core.reading.records.sources import NamedBytes


@dataclass(frozen=True)
class ServedProject:
    view: dict[str, Any]
    """What a visitor sees first, in the page's flat form."""
    files: dict[tuple[str, str], NamedBytes] = field(default_factory=dict)
    """By kind, and by the key that stands for the file in a view."""
    left_out: dict[str, str] = field(default_factory=dict)
    """The names of the records that it was saved without, by kind."""

    def with_changes(self, typed: Sequence[str]) -> Self:
        """It opens with these changes after its own, which "none" takes back."""
        if not typed:
            return self
        lines = change_lines(self.view.get("changes") or "")
        for text in typed:
            lines = () if text == NO_FILE else (*lines, *(change_lines(text) or [text]))
        parse_changes(lines)
        return replace(self, view=self.view | {"changes": "\n".join(lines) or None, "before": False})


def serve_from_memory(path: Path | None) -> ServedProject:
    if path is None:
        return ServedProject(OPENING)
    project, was_saved = load_project(path)
    keys = {kind: f"file-{file.sha256[:16]}" for kind, file in project.files.items()}
    files = {(kind, keys[kind]): file for kind, file in project.files.items()}
    return ServedProject(opening_view(project, keys) if was_saved else keys, files, project.left_out)


def opening_view(project: ProjectContents, tokens: dict[str, str]) -> dict[str, Any]:
    """The project's view, which leaves the theme and units to the browser unless it names them."""
    view = view_of(project, tokens)
    return {key: value for key, value in view.items() if value is not None or key not in ("theme", "units")}
