"""Points that lie anywhere on the map, such as valves as they were surveyed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from wdnvv_core.base.arrays import Floats

MarkerShape = Literal["cross", "diamond", "dot", "ring", "triangle"]
MAX_MARKERS = 5000
"""Of each kind, since they are sent with every frame."""


@dataclass(frozen=True, eq=False)
class PointMarkers:
    """Point markers of one kind."""

    label: str
    shape: MarkerShape
    colour: str
    """One of a theme's `marks`, "ink" or "muted"."""
    xy: Floats
    """In the model's coordinates."""
    titles: Sequence[str] = ()
    """What each says under the pointer."""
    minor: bool = False
    """Whether they are drawn only once there is room."""
    names: Sequence[str] = ()
    """What a printed map writes beside each."""
    nodes: Sequence[str] = ()
    """What a click on each makes the view's `node`. Without them, it goes to the pipe below."""


def markers_for_script(spots: Iterable[PointMarkers]) -> dict[str, Any]:
    """The markers for the page, as offsets, since single precision would move a coordinate by metres."""
    kinds, arrays = [], dict[str, Any]()
    for each in spots:
        if len(rows := np.flatnonzero(np.isfinite(each.xy).all(axis=1))[:MAX_MARKERS]):
            origin = np.median(each.xy[rows], axis=0)
            arrays[f"spots{len(arrays)}"] = (each.xy[rows] - origin).astype(np.float32).ravel()
            titles = [each.titles[k] for k in rows.tolist()] if each.titles else []
            nodes = [each.nodes[k] for k in rows.tolist()] if each.nodes else []
            style = {name: getattr(each, name) for name in ("label", "shape", "colour", "minor")}
            kinds.append(style | {"origin": origin.tolist(), "titles": titles, "nodes": nodes})
    return {"spots": kinds, **arrays}
