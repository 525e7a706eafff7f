"""The one way in which records are read: a file of any format becomes rows, by its kind's declaration."""

import gc
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from wdnvv_core.base.errors import NetworkFileError, wrong_type
from wdnvv_core.base.import_report import LEFT_OUT
from wdnvv_core.base.notes import listed, quoted
from wdnvv_core.gis.snapping import PipeMap
from wdnvv_core.network import Network
from wdnvv_core.reading.records.choices import Choices, checked_choices
from wdnvv_core.reading.records.header import locate_header
from wdnvv_core.reading.records.kinds import RecordKind
from wdnvv_core.reading.records.meanings import coded_columns, meaning_of
from wdnvv_core.reading.records.placing import Locator
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.scoring import assign_fields
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.reading.source import safe_name
from wdnvv_core.reading.tables import MAX_BYTES
from wdnvv_core.reading.tables.cells import IdFinder
from wdnvv_core.reading.tables.formats import open_sheets, refuse_geodatabase
from wdnvv_core.reading.tables.frames import frame_to_file, is_frame
from wdnvv_core.reading.tables.heads import head_key
from wdnvv_core.reading.tables.sheets import LazySheet

_Record = TypeVar("_Record")


class _EmptyError(NetworkFileError):
    pass


def load_file(
    kind: RecordKind, source: object, read: Callable[[bytes, str], _Record], otherwise: str = ""
) -> _Record:
    """Give `read` the bytes and the name of a `RecordSource`. `otherwise` says what else may be given."""
    if isinstance(source, NamedBytes):
        data, name = source.data, safe_name(source.name)
    elif is_frame(source):
        data, name = frame_to_file(source, kind.key)
    elif isinstance(source, str | os.PathLike):
        path = Path(os.fsdecode(source))
        refuse_geodatabase(name := safe_name(path.name))
        try:
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", "no file has such a name")
            text = f"Cannot read the {kind.noun} {safe_name(str(path))}: {reason}. {otherwise}"
            raise NetworkFileError(text.strip()) from error
    else:
        raise wrong_type(kind.key, "the path of a file or a data frame", source)
    try:
        return read(data, name)
    except NetworkFileError as error:  # several files are being read, so say which
        error.args = (str(error) if name in str(error) else f"{name}: {error}",)
        raise


def read_records(
    kind: RecordKind,
    data: bytes,
    name: str,
    network: Network,
    choices: Choices | None,
    epsg: int | None,
    known_ids: Mapping[str, Collection[str]] | None = None,
) -> RecordTable:
    """The rows of the sheet or layer that fits the model best, or that the user chose.

    `epsg` is the model's coordinate system. `known_ids` has what a key may name, in place of the model's IDs.
    """
    checked = checked_choices(kind, choices)
    ids = {
        "pipe": network.pipe_ids,
        "link": network.links.ids,
        "node": network.nodes.ids,
        **(known_ids or {}),
    }
    finders = {field.names: IdFinder(list(ids[field.names])) for field in kind.fields if field.names}
    parts = open_sheets(data, name, kind.spellings)

    def read(part: LazySheet) -> RecordTable:
        with _without_garbage_collection():
            if not (sheet := part.read()).rows:
                raise _EmptyError(f"{quoted(part.name or name)} is empty.")
            header = locate_header(kind, sheet, finders.values(), checked)
            names = tuple(each.name for each in parts if each.name)
            return _interpreted(RecordTable(kind, name, network, epsg, header, finders, checked, part, names))

    if wanted := checked.get("sheet"):
        return read(_part_called(parts, wanted, name))
    return read(parts[0]) if len(parts) == 1 else _best_part(parts, read, network)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector: rows hold no cycles, and searching a city's takes a fifth of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _interpreted(records: RecordTable) -> RecordTable:
    """The records with their fields and their values' meanings. They are refused if too little is left."""
    kind, header = records.kind, records.header
    if not header.body:
        raise _EmptyError(f"{quoted(records.name)} has only a header, and no {kind.row}s below it.")
    assign_fields(records)
    if missing := min(([name for name in need if not records.has(name)] for need in kind.needs), key=len):
        place = "lines" if kind.lines else "x and y"
        sets = ", or ".join(" and ".join(need).replace("place", place) for need in kind.needs)
        text = f"A {kind.noun} needs {'columns' if len(kind.needs[0]) > 1 else 'a column'} headed {sets}."
        where = header.sheet.where(header.row if header.row.cells else header.body[0])
        raise records.refusal(f"{where}: {text}{records.heads_sentence}", missing[0].replace("place", "x"))
    records.apply_meanings(coded_columns(records))
    if not records.rows:
        excluding = ((c, v) for c in records.coded.values() for v in c.values if v.meaning == LEFT_OUT)
        if not (pair := next(excluding, None)):
            raise _EmptyError(f"{quoted(records.name)} has only a header and totals, and no {kind.row}s.")
        coded, value = pair
        text = f"Every row is left out by its values, such as {value.label} under {coded.title}."
        raise records.refusal(text, value.key, "used")
    return records


def _part_called(parts: Sequence[LazySheet], wanted: str, name: str) -> LazySheet:
    for same in (str, head_key):
        for part in parts:
            if part.name and same(part.name) == same(wanted):
                return part
    others = listed([quoted(part.name) for part in parts if part.name], 20) or "only one table"
    raise NetworkFileError(f"{quoted(name)} has no {parts[0].noun} {quoted(wanted)}. It has {others}.")


def _best_part(
    parts: Sequence[LazySheet], read: Callable[[LazySheet], RecordTable], network: Network
) -> RecordTable:
    """The part that fits the model best. Only the best so far is held, since each may be a city's."""
    pipes = cache(lambda: PipeMap(network))
    best, scores, errors = None, {}, {}
    for part in parts:
        try:
            records = read(part)
        except NetworkFileError as error:
            errors[part.name] = error.with_traceback(None)
            continue
        kind, matches = records.kind, records.matches
        if not matches and records.has("place"):
            with suppress(NetworkFileError):
                matches = Locator(records, pipes()).rows_near()
        has_amounts = not kind.lines or any(f.warns_of_rivals and records.has(f.name) for f in kind.fields)
        is_other = meaning_of(part.name, kind.vocabularies) == LEFT_OUT
        is_named = bool(kind.layer_names and re.search(kind.layer_names, head_key(part.name)))
        standing = matches > 0, not part.hidden, not is_other, has_amounts, is_named
        scores[part.name] = standing, matches, len(records.columns)
        if best is None or scores[part.name] > scores[best.part.name]:
            best = records
    if best is None:
        raise min(errors.values(), key=lambda error: isinstance(error, _EmptyError))

    taken, (standing, matches, _) = best.part, scores[best.part.name]
    others = [
        name for name in best.parts if name != taken.name and not isinstance(errors.get(name), _EmptyError)
    ]
    rivals = [name for name in others if matches and name in scores and scores[name][0] == standing]
    text = f"The {'hidden ' * taken.hidden}{taken.noun} {quoted(taken.name)} of {best.name} was taken"
    names = listed([quoted(name) for name in rivals or others])
    if rivals or (others and taken.hidden):
        rest = f"though others fit the model too: {names}" if rivals else f"and not {names}"
        best.note("warning", f"{text}, {rest}.", "sheet", "NAME")
    elif others:
        best.note("info", f"{text}, and not {names}.")
    for name, fault in errors.items():
        if "limit of" in str(fault) or "is damaged" in str(fault):
            best.note("warning", f"The {taken.noun} {quoted(name)} could not be read: {fault}")
    return best
