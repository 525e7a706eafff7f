"""Where water is drawn: at junctions, or at points on pipes, for which those pipes are split."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import did_you_mean, quoted
from wdnvv_core.base.units import length_unit
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.network import Network
from wdnvv_core.reading.epanet import read_network

_STEPS_PER_PIPE = 1000
"""A point moves to the nearest of so many steps, and at least one from either end."""


class PipePoint(NamedTuple):
    """A place on a pipe, such as a hydrant's."""

    pipe: int
    share: float
    """Of the pipe's length, from its start node."""


Site = int | PipePoint
"""A junction's index, or a point on a pipe."""


@dataclass(frozen=True, eq=False)
class SplitNetwork:
    """A network with a junction at every site. The original's junctions and pipes keep their indices."""

    network: Network
    site_nodes: Ints
    original_node: Ints
    """−1 for a junction that was added."""
    original_link: Ints

    def moment(self, original: Moment) -> Moment:
        """What a run of this network needs to start from a moment of the original. A pipe is shut once."""
        nodes, links = self.original_node, self.original_link
        is_first_piece = np.zeros(len(links), dtype=bool)
        is_first_piece[np.unique(links, return_index=True)[1]] = True
        return replace(
            original,
            head=original.head[nodes],
            demand=np.where(nodes < 0, 0.0, original.demand[nodes]),
            shut=original.shut[links] & is_first_piece,
            setting=original.setting[links],
        )

    def links_to_shut(self, closed: Sequence[int] | Ints, cut_off: Sequence[int] | Ints) -> Ints:
        """Every piece of the original's `closed` links, and the pieces that touch its `cut_off` nodes."""
        links, is_cut_off = self.network.links, np.isin(self.original_node, cut_off)
        is_closed = np.isin(self.original_link, closed)
        return np.flatnonzero(is_closed | is_cut_off[links.start] | is_cut_off[links.end])


def find_junctions(network: Network, names: str | Sequence[str] | None) -> Ints:
    """The indices of the junctions with these IDs, or of all. One text may list several: "A,B"."""
    ids, is_fixed = network.nodes.ids, network.nodes.fixed_head
    if names is None:
        return np.flatnonzero(~is_fixed)
    index = dict(zip(ids, range(len(ids)), strict=True))
    if isinstance(names, str):
        names = [names] if names in index else list(filter(None, map(str.strip, names.split(","))))
    if not (names := list(names)):
        raise SettingsError("No junctions were chosen. Name some, or leave --nodes out for all.")
    for name in names:
        if not isinstance(name, str):
            raise SettingsError(f"IDs are text: write {str(name)!r}, not {name!r}.")
        if name not in index:
            is_link = name in network.links.ids
            hint = " That is a link: give a junction at its end." if is_link else did_you_mean(name, ids)
            raise SettingsError(f"There is no junction {quoted(name)} in {network.name}.{hint}")
        if is_fixed[index[name]]:
            raise SettingsError(f"{quoted(name)} is a tank or reservoir. Fire flow is drawn at junctions.")
    return np.unique([index[name] for name in names])


def split_at(network: Network, sites: Sequence[Site] | Ints) -> SplitNetwork:
    """The ground is taken to slope evenly along a pipe, and to be level along one to a tank or reservoir."""
    junction_count, pipe_count = int(np.count_nonzero(~network.nodes.fixed_head)), network.pipe_count
    places = [_place(site, junction_count, pipe_count) for site in sites]
    added = sorted({place for place in places if isinstance(place, tuple)})
    node_at = {place: junction_count + row for row, place in enumerate(added)}
    return SplitNetwork(
        _with_junctions(network, node_at) if added else network,
        np.array([node_at[p] if isinstance(p, tuple) else p for p in places], dtype=np.int64),
        np.insert(np.arange(len(network.nodes.ids)), junction_count, np.full(len(added), -1)),
        np.insert(np.arange(len(network.links.ids)), pipe_count, [pipe for pipe, _ in added]),
    )


def _place(site: Site, junction_count: int, pipe_count: int) -> int | tuple[int, int]:
    if not isinstance(site, tuple):
        if 0 <= site < junction_count:
            return int(site)
    elif 0 <= site[0] < pipe_count and 0 <= site[1] <= 1:
        return int(site[0]), min(max(round(site[1] * _STEPS_PER_PIPE), 1), _STEPS_PER_PIPE - 1)
    raise ValueError(f"{site} is neither a junction nor a point on a pipe.")


def _with_junctions(network: Network, node_at: dict[tuple[int, int], int]) -> Network:
    """The text that EPANET gets, with a junction at each pipe and step, read again."""
    sections: dict[str, list[str]] = {}
    for line in network.epanet_input.splitlines():
        if line.startswith("["):
            sections[line] = rows = []
        elif not line.startswith("tie"):  # the reader's own valves to islands, which it adds again
            rows.append(line.partition(";")[0])
    steps_of = defaultdict(list)
    for pipe, step in node_at:
        steps_of[pipe].append(step)
    leakage = dict(row.split(maxsplit=1) for row in sections["[LEAKAGE]"])
    pipes, nodes, links = sections["[PIPES]"], network.nodes, network.links
    for pipe, steps in steps_of.items():
        name, start, end, length, diameter, roughness, minor_loss, status = pipes[pipe].split()
        ends = np.array([links.start[pipe], links.end[pipe]])
        ground = np.where(nodes.fixed_head[ends], nodes.elevation[ends[::-1]], nodes.elevation[ends])
        ground = np.interp(steps, (0, _STEPS_PER_PIPE), ground) / length_unit(network.options.flow_units)
        chain = [start, *(f"x{node_at[pipe, step]}" for step in steps), end]
        sections["[JUNCTIONS]"] += [f"{x} {z:.10g} 0" for x, z in zip(chain[1:-1], ground, strict=True)]
        shares = np.diff([0, *steps, _STEPS_PER_PIPE]) / _STEPS_PER_PIPE
        pieces = [
            f"{a} {b} {float(length) * share:.10g} {diameter} {roughness} {float(minor_loss) * share:.10g}"
            for (a, b), share in zip(pairwise(chain), shares, strict=True)
        ]
        pipes[pipe] = f"{name} {pieces[0]} {status}"
        for piece_name, piece in zip(chain[1:-1], pieces[1:], strict=True):
            pipes.append(f"{piece_name} {piece} {'CV' if status == 'CV' else 'OPEN'}")
            if name in leakage:
                sections["[LEAKAGE]"].append(f"{piece_name} {leakage[name]}")
    text = "\n".join(line for header, rows in sections.items() for line in (header, *rows))
    return read_network(text.encode(), network.name)
