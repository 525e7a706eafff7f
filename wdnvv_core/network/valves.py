"""Isolation valves: those of the model, and the guesses for models that have none."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import Note, counted, quoted
from wdnvv_core.network import LinkKind, Network

CHOICES = {
    "model": "the model's own valves (its TCVs)",
    "ends": "a valve at both ends of every link (the best case)",
    "n-1": "valves on all but the widest pipe at each crossing (a guess)",
}
WHOLE_LINK = -1
"""In place of a node, for a valve that is a link of the model."""


@dataclass(frozen=True, eq=False)
class Valves:
    """Each valve lies on `link`, next to `node`."""

    source: str
    """One of the `CHOICES`, or the name of a file."""
    ids: tuple[str, ...]
    link: Ints
    node: Ints
    operable: Bools
    notes: tuple[Note, ...] = ()
    left_out: tuple[Note, ...] = ()
    """Each row or point of a file that matches nothing in the network, and why."""

    @property
    def description(self) -> str:
        return CHOICES.get(self.source) or f"the {counted(len(self.ids), 'valve')} of {self.source}"

    @cached_property
    def index(self) -> Mapping[str, int]:
        return {name: index for index, name in enumerate(self.ids)}

    def find(self, names: str | Iterable[str]) -> Ints:
        """The valves with these IDs. A text is one ID, or else a list separated by commas."""
        if isinstance(names, str):
            names = [names] if names in self.index else filter(None, map(str.strip, names.split(",")))
        found = set()
        for name in names if isinstance(names, Iterable) else [names]:
            if not isinstance(name, str):
                raise SettingsError(f"Valve IDs are text: write {str(name)!r}, not {name!r}.")
            if name not in self.index:
                example = f" Their IDs look like {quoted(self.ids[0])}." if self.ids else ""
                raise SettingsError(f"There is no valve {quoted(name)} with {self.description}.{example}")
            found.add(self.index[name])
        return np.array(sorted(found), dtype=np.int64)


def place_name(network: Network, link: int, node: int) -> str:
    """The ID of a valve that has none of its own."""
    name = network.links.ids[link]
    return name if node == WHOLE_LINK else f"{name}@{network.nodes.ids[node]}"


def has_model_valves(network: Network) -> bool:
    return bool((network.links.kind == LinkKind.TCV).any())


def chosen_valves(network: Network, choice: str) -> Valves:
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
        link, node = _all_but_the_widest(network)
        text = "The valves are a guess: at each junction of three or more pipes, on all but the widest."
    ids = tuple(place_name(network, *place) for place in zip(link.tolist(), node.tolist(), strict=True))
    return Valves(choice, ids, link, node, np.ones(len(link), dtype=bool), (Note("info", text),))


def _all_but_the_widest(network: Network) -> tuple[Ints, Ints]:
    """Of equally wide pipes, the first in the file goes without a valve."""
    links, pipes = network.links, network.pipe_count
    link, node = np.repeat(np.arange(pipes), 2), np.c_[links.start, links.end][:pipes].ravel()
    crossing = (np.bincount(node, minlength=len(network.nodes.ids)) >= 3) & ~network.nodes.fixed_head
    has_valve = crossing[node]
    order = np.argsort(-links.diameter[link], kind="stable")
    has_valve[order[np.unique(node[order], return_index=True)[1]]] = False
    return link[has_valve], node[has_valve]
