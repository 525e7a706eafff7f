"""What a project holds. It is frozen, and equal to any other that would give the same results and view."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from wdnvv_core.changes import ChangeList, change_lines, named_options, parse_changes
from wdnvv_core.project.options import OPTIONS
from wdnvv_core.project.values import COLUMNS_KEYS, option_named, stored_value
from wdnvv_core.reading.records.sources import NamedBytes

MODEL = "network"
"""The model's key among a project's files, which are named as the dashboard's uploads are."""


class AbsentFile(NamedTuple):
    """A record that was left out when the project was saved."""

    key: str
    name: str
    sha256: str


@dataclass(frozen=True, repr=False)
class ProjectContents:
    model: NamedBytes
    settings: tuple[tuple[str, Any], ...] = ()
    """The options that differ from their released defaults, sorted by key. A record is its file's bytes."""
    changes: tuple[str, ...] = ()
    """In order. One that starts with # is switched off."""
    named_options: tuple[tuple[str, tuple[str, ...]], ...] = ()
    view: str = "{}"
    """What the dashboard showed, as JSON. No result depends on it."""
    absent: tuple[AbsentFile, ...] = ()
    origins: Mapping[NamedBytes, Path] = field(default_factory=dict, compare=False)
    """Where files were read from, so that a project's text can point to them."""

    @cached_property
    def _values(self) -> dict[str, Any]:
        return dict(self.settings)

    def __getitem__(self, name: str) -> Any:
        option = option_named(name)
        return self._values.get(option.key, option.default)

    @property
    def options(self) -> dict[str, tuple[str, ...]]:
        """Other lists of changes by name, which `what_if` sets side by side."""
        return dict(self.named_options)

    def with_change_lists(self, changes: ChangeList, options: Mapping[str, ChangeList]) -> Self:
        """A copy with these changes and named options, whose spelling is checked."""
        parse_changes(lines := change_lines(changes))
        return replace(self, changes=lines, named_options=tuple(named_options(options).items()))

    @property
    def files(self) -> dict[str, NamedBytes]:
        return {MODEL: self.model} | {
            key: file for key, file in self.settings if isinstance(file, NamedBytes)
        }

    @property
    def left_out(self) -> dict[str, str]:
        """The names of the files that the project was saved without, by key."""
        return {file.key: file.name for file in self.absent}

    def with_settings(self, given: Mapping[str, Any]) -> Self:
        """A file of another name does not inherit the choices of how to read the one that it replaces."""
        values, origins, new = dict(self.settings), dict(self.origins), {}
        for name, value in given.items():
            option = option_named(name)
            new[option.key] = stored = stored_value(option, value)
            if isinstance(stored, NamedBytes) and isinstance(value, str | os.PathLike):
                origins[stored] = Path(value).absolute()
        before = {file.key: file for file in self.absent} | self.files
        for key in COLUMNS_KEYS.keys() & new.keys() & before.keys():
            old, file = before[key], new[key]
            if not isinstance(file, NamedBytes) or (file.name != old.name and file.sha256 != old.sha256):
                values.pop(COLUMNS_KEYS[key], None)
        values = {k: v for k, v in (values | new).items() if v is not None and v != OPTIONS[k].default}
        absent = tuple(file for file in self.absent if file.key not in new)
        return replace(self, settings=tuple(sorted(values.items())), absent=absent, origins=origins)
