"""Isolation valves: those of the model, and the guesses for models that have none."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import ImportReport, OwnColumns
from wdnvv_core.base.notes import Note, counted, did_you_mean, quoted
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.placed import PlacedRecord

CHOICES = {
    "model": "the model's own valves (its TCVs)",
    "ends": "a valve at both ends of every link (the best case)",
    "n-1": "valves on all but the widest pipe at each crossing (a guess)",
}
WHOLE_LINK = -1
"""In place of a node, for a valve that is a link of the model."""


class ValveDoubt(IntFlag):
    """Why a valve may not be where it was put, or may not be the main's."""

    FAR = 1
    MID_PIPE = 2
    NARROW = 4
    TIED = 8
    UNCLEAR = 16
    """Its type or status is not understood."""


@dataclass(frozen=True, eq=False)
class ValveSurvey:
    """A valve file's surveyed positions, sizes and own columns. `Valves` explains each field."""

    import_report: ImportReport
    xy: Floats
    distance: Floats
    along: Floats
    diameter: Floats
    doubts: Ints
    own: OwnColumns
    former_ids: Mapping[str, int]
    """Other IDs by which a valve is found; -1 for one that is left out."""
    closed: Bools


@dataclass(frozen=True, eq=False)
class Valves(PlacedRecord):
    """A network's isolation valves. Each lies on `link`, next to `node`."""

    source: str
    """One of the `CHOICES`, or the name of a file."""
    ids: tuple[str, ...]
    link: Ints
    node: Ints
    operable: Bools
    notes: tuple[Note, ...] = ()
    survey: ValveSurvey | None = None

    @property
    def import_report(self) -> ImportReport | None:
        return self.survey.import_report if self.survey else None

    @property
    def own(self) -> OwnColumns:
        return self.survey.own if self.survey else OwnColumns()

    @property
    def xy(self) -> Floats:
        """Where the file has each, in the model's coordinates. This and the next three are NaN if unknown."""
        return self.survey.xy if self.survey else np.full((len(self.ids), 2), np.nan)

    @property
    def distance(self) -> Floats:
        """Metres from its link."""
        return self.survey.distance if self.survey else np.full(len(self.ids), np.nan)

    @property
    def along(self) -> Floats:
        """Metres along its link, from its node."""
        return self.survey.along if self.survey else np.full(len(self.ids), np.nan)

    @property
    def diameter(self) -> Floats:
        return self.survey.diameter if self.survey else np.full(len(self.ids), np.nan)

    @property
    def normally_closed(self) -> Bools:
        """The valves that the file marks as closed, whatever the model says of their links."""
        return self.survey.closed if self.survey else np.zeros(len(self.ids), dtype=bool)

    @property
    def doubtful(self) -> Bools:
        """The valves whose place or size is in doubt."""
        return (
            self.survey.doubts & ~ValveDoubt.UNCLEAR > 0
            if self.survey
            else np.zeros(len(self.ids), dtype=bool)
        )

    @cached_property
    def left_out(self) -> tuple[Note, ...]:
        """Each row or point of a file that is not used, and why, in the file's order."""
        if not (import_report := self.import_report):
            return ()
        rows = [
            (line, f, at) for f in import_report.findings if f.is_left_out for at, line in enumerate(f.lines)
        ]
        return tuple(
            import_report.of_row(finding, at) for _, finding, at in sorted(rows, key=lambda row: row[0])
        )

    @property
    def description(self) -> str:
        count = len(self.as_placed.ids)
        text = CHOICES.get(self.source) or f"the {counted(count, 'valve')} of {self.source}"
        added = len(self.ids) - count if self.source != "ends" else 0
        return f"{text} and {added:,} that the changes add" if added else text

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {name: index for index, name in enumerate(self.ids)}

    @cached_property
    def _index_with_former_ids(self) -> Mapping[str, int]:
        return {**self.survey.former_ids, **self.index} if self.survey else self.index

    def find(self, names: str | Iterable[str]) -> Ints:
        """The valves with these IDs, in the file's order."""
        return np.array(sorted(self.find_in_order(names)), dtype=np.int64)

    def find_in_order(self, names: str | Iterable[str]) -> tuple[int, ...]:
        """The valves with these IDs, each once. A text is one ID, or a list with commas or semicolons."""
        index = self._index_with_former_ids
        if isinstance(names, str) and names not in index:
            by_commas, by_semicolons = ([*filter(None, map(str.strip, names.split(mark)))] for mark in ",;")
            names = by_commas if ";" not in names or index.keys() >= set(by_commas) else by_semicolons
        valves = []
        for name in names if isinstance(names, Iterable) and not isinstance(names, str) else [names]:
            if not isinstance(name, str):
                raise SettingsError(f"Valve IDs are text: write {str(name)!r}, not {name!r}.")
            if name not in index:
                example = f" Their IDs look like {quoted(self.ids[0])}." if self.ids else ""
                hint = did_you_mean(name, self.ids) + example
                raise SettingsError(f"There is no valve {quoted(name)} with {self.description}.{hint}")
            valves.append(index[name])
        return tuple(valve for valve in dict.fromkeys(valves) if valve >= 0)


def place_name(network: Network, link: int, node: int) -> str:
    """The ID of a valve that has none of its own."""
    name = network.links.ids[link]
    return name if node == WHOLE_LINK else f"{name}@{network.nodes.ids[node]}"


def has_model_valves(network: Network) -> bool:
    return bool((network.links.kind == LinkKind.TCV).any())


def assumed_valves(network: Network, choice: str) -> Valves:
    """The valves of one of the `CHOICES`."""
    links = network.links
    if choice == "model":
        if not has_model_valves(network):
            raise SettingsError(
                f"{network.name} has no TCVs to take as isolation valves. "
                "Give a valve file, or choose ends or n-1."
            )
        link = np.flatnonzero(links.kind == LinkKind.TCV)
        node, text = np.full(len(link), WHOLE_LINK), f"The model's {counted(len(link), 'TCV')} isolate it."
    elif choice == "ends":
        link, node = np.repeat(np.arange(len(links.ids)), 2), np.c_[links.start, links.end].ravel()
        text = (
            "Valves are assumed at both ends of every link. This is the best case: real outages are larger."
        )
        if has_model_valves(network):
            text += " If the model's TCVs are its isolation valves, choose those."
    else:
        link, node = _n_minus_one_layout(network)
        text = "The valves are a guess: at each junction of three or more pipes, on all but the widest."
    ids = tuple(place_name(network, *place) for place in zip(link.tolist(), node.tolist(), strict=True))
    return Valves(choice, ids, link, node, np.ones(len(link), dtype=bool), (Note("info", text),))


def _n_minus_one_layout(network: Network) -> tuple[Ints, Ints]:
    """The links and nodes of the N-1 rule. Of equally wide pipes, the first in the file has no valve."""
    links, pipes = network.links, network.pipe_count
    link, node = np.repeat(np.arange(pipes), 2), np.c_[links.start, links.end][:pipes].ravel()
    crossing = (np.bincount(node, minlength=len(network.nodes.ids)) >= 3) & ~network.nodes.fixed_head
    has_valve = crossing[node]
    order = np.argsort(-links.diameter[link], kind="stable")
    has_valve[order[np.unique(node[order], return_index=True)[1]]] = False
    return link[has_valve], node[has_valve]
