"""Hashes of our own code, so that what is cached on disk does not outlive a change to it."""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_CORE = Path(__file__).parents[1]


@cache
def source_digest(folder: str = "") -> str:
    """A hash of every module in a folder of `wdnvv_core`, or in all of it.

    The first answer is remembered. A process that lives long should ask as it starts, since an update may
    later replace the files under the running code.
    """
    return _digest((_CORE / folder).rglob("*.py"))


def import_digest(module: str) -> str:
    """A hash of a module of `wdnvv_core`, and of all those that it imports, directly or through others."""
    files, pending = set[Path](), [module]
    while pending:
        if (file := _file_of(pending.pop())) and file not in files:
            files.add(file)
            pending += _imported_names(file)
    return _digest(files)


def _digest(files: Iterable[Path]) -> str:
    hashes = (hashlib.sha256(file.read_bytes()).digest() for file in sorted(files))
    return hashlib.sha256(b"".join(hashes)).hexdigest()


@cache
def _file_of(module: str) -> Path | None:
    package, *parts = module.split(".")
    path = _CORE.joinpath(*parts)
    files = (path.with_suffix(".py"), path / "__init__.py") if package == _CORE.name else ()
    return next(filter(Path.is_file, files), None)


@cache
def _imported_names(file: Path) -> list[str]:
    """The modules that a file imports at its top level, and the names from them, which may be modules too."""
    names = []
    for statement in ast.parse(file.read_bytes()).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom) and (module := statement.module):
            names += [module, *(f"{module}.{alias.name}" for alias in statement.names)]
    return names
