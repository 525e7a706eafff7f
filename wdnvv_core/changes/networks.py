"""Changed networks, which know the network that they came from and what was done to it."""

import os
import re
from dataclasses import fields, replace
from pathlib import Path

from wdnvv_core.base.errors import NetworkFileError, SettingsError
from wdnvv_core.base.files import write_atomically
from wdnvv_core.base.notes import Note, counted
from wdnvv_core.changes.applying import apply_changes
from wdnvv_core.changes.kinds import ChangeError
from wdnvv_core.changes.parsing import ChangeList, change_lines
from wdnvv_core.changes.repairs import repair_for_export
from wdnvv_core.network import Network
from wdnvv_core.network.changes import AppliedChanges
from wdnvv_core.reading.epanet import read_network

_MAX_CHANGES_NAMED = 8


def read_changed_network(
    data: bytes, name: str, changes: ChangeList = (), max_links: int | None = None
) -> Network:
    """The network in a file, with the changes made."""
    return with_changes(read_network(data, name, max_links), changes)


def with_changes(network: Network, changes: ChangeList) -> Network:
    """The network with these changes after those that it has."""
    if not (more := change_lines(changes)):
        return network
    unchanged, earlier = network.unchanged, network.changes.given if network.changes else ()
    model = apply_changes(unchanged.source, unchanged.name, (*earlier, *more), unchanged)
    if not model.texts:
        return unchanged
    try:
        changed = unchanged if model.data is unchanged.source else model.network
    except NetworkFileError as error:
        cause = re.sub(r"^Line \d+: ", "", str(error))
        raise ChangeError(f"The model cannot be read with {described(model.texts)}. {cause}") from None
    applied = AppliedChanges(**{each.name: getattr(model, each.name) for each in fields(AppliedChanges)})
    heading = Note("info", f"With {described(model.texts)}.")
    notes = (heading, *model.notes, *_with_users_lines(changed.notes, unchanged.notes))
    return replace(changed, notes=notes, changes=applied, changed_from=unchanged)


def described(texts: tuple[str, ...]) -> str:
    """'2 changes: twin P9; peak 1.3'. Of a long list it names the first few."""
    more = f"; and {len(texts) - _MAX_CHANGES_NAMED:,} more" * (len(texts) > _MAX_CHANGES_NAMED)
    return f"{counted(len(texts), 'change')}: {'; '.join(texts[:_MAX_CHANGES_NAMED])}{more}"


def export_model(network: Network) -> tuple[bytes, tuple[Note, ...]]:
    """The user's file with the network's changes and the repairs that EPANET needs, and notes on both."""
    data, notes = repair_for_export(network.source)
    return data, (*(network.changes.notes if network.changes else ()), *notes)


def save_model(network: Network, path: str | os.PathLike[str]) -> tuple[Note, ...]:
    """Writes that file, but never over the user's own, and returns the notes."""
    target, (data, notes) = Path(path), export_model(network)
    try:
        is_named_alike = target.name.casefold() == network.name.casefold() and target.is_file()
        if is_named_alike and target.read_bytes() == network.unchanged.source:
            raise SettingsError(f"{target} is the model that the changes are made to. Choose another name.")
        write_atomically(target, data)
    except OSError as error:
        raise SettingsError(f"Cannot write {target}: {error.strerror}.") from error
    return notes


def _with_users_lines(notes: tuple[Note, ...], unchanged: tuple[Note, ...]) -> list[Note]:
    """The changed file's notes, with the line numbers of the file that the user has."""

    def without_lines(note: Note) -> str:
        return note.text.partition(" Also on line ")[0]

    originals = {without_lines(note): note for note in unchanged}
    return [originals.get(without_lines(note)) or replace(note, line=None) for note in notes]
