"""Coordinates, vertices and tags. They cannot affect the hydraulics, so a bad row is skipped."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.reading.draft import Draft, Registry
from wdnvv_core.reading.fields import keyword, require


def read_coordinates(draft: Draft) -> Floats:
    xy = np.full((len(draft.nodes.index), 2), np.nan)
    for node, point in _points(draft, "COORDINATES", draft.nodes):
        xy[node] = point
    return xy


def read_vertices(draft: Draft) -> dict[int, Floats]:
    vertices = defaultdict(list)
    for link, point in _points(draft, "VERTICES", draft.links):
        vertices[link].append(point)
    return {link: np.array(points) for link, points in vertices.items()}


def read_tags(draft: Draft) -> tuple[str, ...]:
    tags = [""] * len(draft.links.index)
    for row in draft.sections["TAGS"]:
        is_link_tag = len(row.fields) > 2 and keyword(row.fields[0], ["LINK"])
        if is_link_tag and (link := draft.links.find_or_note(row, 1, "tag")) is not None:
            tags[link] = " ".join(row.fields[2:])
    return tuple(tags)


def _points(draft: Draft, section: str, owners: Registry) -> Iterator[tuple[int, tuple[float, float]]]:
    for row in draft.sections[section]:
        owner = owners.find(row.fields[0], row.line)
        if owner is None:
            draft.repaired(row.line, f"A map position for a {owners.noun} that does not exist was skipped.")
            continue
        try:
            require(row, 3, "ID, x, y")
            yield owner, (draft.values.number(row, 1, "x"), draft.values.number(row, 2, "y"))
        except NetworkFileError:
            draft.repaired(row.line, "A map position that is not two clear numbers was skipped.")
