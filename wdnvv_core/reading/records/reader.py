"""The one way in which records are read: a file of any format becomes rows, by its kind's declaration."""

import gc
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TypeVar

from wdnvv_core.base.account import LEFT_OUT
from wdnvv_core.base.errors import NetworkFileError, wrong_kind
from wdnvv_core.base.notes import Level, Note, listed, quoted
from wdnvv_core.gis.snapping import PipeMap
from wdnvv_core.network import Network
from wdnvv_core.reading.records.choices import Choices, checked_choices
from wdnvv_core.reading.records.columns import Finders, understand
from wdnvv_core.reading.records.kinds import Kind
from wdnvv_core.reading.records.meanings import meaning_of
from wdnvv_core.reading.records.placing import no_points, rows_near
from wdnvv_core.reading.records.rows import Records
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.reading.source import safe_name
from wdnvv_core.reading.tables import MAX_BYTES
from wdnvv_core.reading.tables.cells import IdFinder
from wdnvv_core.reading.tables.formats import open_parts, refuse_geodatabase
from wdnvv_core.reading.tables.sheets import Part, head_key

_Read = TypeVar("_Read")


class _EmptyError(NetworkFileError):
    pass


def load_file(kind: Kind, path: object, read: Callable[[bytes, str], _Read], otherwise: str = "") -> _Read:
    """Give `read` the file's bytes and name. `otherwise` says what may be given in place of a file."""
    if isinstance(path, NamedBytes):
        return read(path.data, safe_name(path.name))
    if not isinstance(path, str | os.PathLike):
        raise wrong_kind(kind.key, "the path of a CSV or XLSX file", path)
    file = Path(os.fsdecode(path))
    name = safe_name(file.name)
    refuse_geodatabase(name)
    try:
        with file.open("rb") as opened:
            data = opened.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", "no file has such a name")
        text = f"Cannot read the {kind.noun} {safe_name(str(file))}: {reason}. {otherwise}"
        raise NetworkFileError(text.strip()) from error
    try:
        return read(data, name)
    except NetworkFileError as error:  # several files are being read, so say which
        raise NetworkFileError(str(error) if name in str(error) else f"{name}: {error}") from error


def read_records(
    kind: Kind,
    data: bytes,
    name: str,
    network: Network,
    choices: Choices | None = None,
    known: Mapping[str, Sequence[str]] | None = None,
    epsg: int | None = None,
) -> Records:
    """The rows of the sheet or layer that fits the model best, or that the user chose.

    `known` has the IDs that a field may name beside the model's. `epsg`, the model's coordinate system, helps
    to choose among layers.
    """
    choices = checked_choices(kind, choices)
    ids = {"pipe": network.pipe_ids, "link": network.links.ids, "node": network.nodes.ids, **(known or {})}
    finders = {field.names: IdFinder(ids[field.names]) for field in kind.fields if field.names in ids}
    parts = open_parts(data, name, kind.spellings)

    def read(part: Part) -> Records:
        with _without_collecting():
            return _read_part(kind, name, part, finders, choices)

    if wanted := choices.get("sheet"):
        records = read(_part_called(parts, wanted, name))
    else:
        records = read(parts[0]) if len(parts) == 1 else _best_part(parts, read, network, epsg)
    records.parts = tuple(part.name for part in parts if part.name)
    return records


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Rows hold no cycles, and searching a city's for them again and again takes a fifth of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _read_part(kind: Kind, name: str, part: Part, finders: Finders, choices: Choices) -> Records:
    sheet = part.read()
    if not sheet.rows:
        raise _EmptyError(f"{quoted(name)} is empty." if not part.name else f"{quoted(part.name)} is empty.")
    records = Records(kind, name, understand(kind, sheet, finders, choices), finders, choices, part)
    header = records.header
    if not any(all(map(records.has, need)) for need in kind.needs) and (header.body or not sheet.is_layer):
        if sheet.is_layer and not kind.lines:
            raise no_points(records)
        place = "lines" if kind.lines else "x and y"
        sets = ", or ".join(place if need == ("place",) else " and ".join(need) for need in kind.needs)
        found = listed([quoted(cell) for cell in header.row.cells if cell], 12) or "no heads"
        plural = len(kind.needs[0]) > 1
        message = f"A {kind.noun} needs {'columns' if plural else 'a column'} headed {sets}. It has {found}."
        raise sheet.error(header.row if header.row.cells else sheet.rows[0], None, message)
    if not header.body:
        raise _EmptyError(f"{quoted(name)} has only a header, and no {kind.row}s below it.")
    if not records.rows:
        why = next(
            note.text for note in records.account(0).notes if note.text.startswith(f"Taken as {LEFT_OUT}")
        )
        raise NetworkFileError(f"Every row is left out. {why} To keep some, choose HEAD:VALUE=used.")
    return records


def _part_called(parts: Sequence[Part], wanted: str, name: str) -> Part:
    for same in (str, head_key):
        for part in parts:
            if part.name and same(part.name) == same(wanted):
                return part
    others = listed([quoted(part.name) for part in parts if part.name], 20) or "only one table"
    raise NetworkFileError(f"{quoted(name)} has no {parts[0].noun} {quoted(wanted)}. It has {others}.")


def _best_part(
    parts: Sequence[Part], read: Callable[[Part], Records], network: Network, epsg: int | None
) -> Records:
    """Only the best so far is kept, since each may be a city's."""
    pipes = cache(lambda: PipeMap(network))
    best, scores, errors = None, {}, {}
    for part in parts:
        try:
            records = read(part)
        except NetworkFileError as error:
            errors[part.name] = error.with_traceback(None)
            continue
        kind, columns = records.kind, records.header.columns
        matches = records.matches or (rows_near(records, pipes(), epsg) if records.has("place") else 0)
        says_more = not kind.lines or any(
            field.warns_of_rivals for field in kind.fields if field.name in columns
        )
        is_other = meaning_of(part.name, kind.vocabularies) == LEFT_OUT
        is_named = bool(kind.layer_names and re.search(kind.layer_names, head_key(part.name)))
        scores[part.name] = (
            matches > 0,
            not part.hidden,
            not is_other,
            says_more,
            is_named,
            matches,
            len(columns),
        )
        if best is None or scores[part.name] > scores[best.part.name]:
            best = records
    if best is None:
        raise min(errors.values(), key=lambda error: isinstance(error, _EmptyError))

    taken, score = best.part, scores[best.part.name]
    others = [
        part.name
        for part in parts
        if part is not taken and not isinstance(errors.get(part.name), _EmptyError)
    ]
    rivals = [other for other in others if other in scores and score[0] and scores[other][:5] == score[:5]]
    text = (
        f"The {'hidden ' if taken.hidden else ''}{taken.noun} {quoted(taken.name)} of {best.name} was taken"
    )
    if rivals:
        names = listed([quoted(rival) for rival in rivals])
        best.note(
            Note(
                "warning", f"{text}, though others fit the model too: {names}. Choose with {taken.noun}=NAME."
            )
        )
    elif others:
        level: Level = "warning" if taken.hidden else "info"
        best.note(Note(level, f"{text}, and not {listed([quoted(other) for other in others])}."))
    for other, fault in errors.items():
        if "limit of" in str(fault) or "is damaged" in str(fault):
            best.note(Note("warning", f"The {taken.noun} {quoted(other)} could not be read: {fault}"))
    return best
