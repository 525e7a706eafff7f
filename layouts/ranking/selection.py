"""What the map shows of the selected pipe or main: all of it, its ties, its dependents and its rerouting."""

from typing import Any

import numpy as np

from layouts.map.layers import Layer
from layouts.ranking.headline import ReroutingLookup, pipe_to_close
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.outages.rerouting import Rerouting

_MAX_REROUTED_LINKS = 2000
_REVERSED_SHARE = 0.1
"""A flow is said to reverse only if this share of its change lies on each side of zero."""
RISES, FALLS, REVERSES = range(3)


def selection_data(
    ranking: Ranking, name: str | None, layer: Layer, rerouted: ReroutingLookup | None
) -> dict[str, Any]:
    """The selection's links for assets/client/map. Without `rerouted`, the rerouting is left out."""
    analysis = ranking.analysis
    pipe = analysis.network.pipe_index.get(name or "")
    if pipe is None:
        return {"whole": [], "tied": [], "dependents": [], **_rerouting_data(None)}
    mains, whole = analysis.mains, np.array([pipe])
    tied = ranking.tied_with(mains.first_of_pipe[pipe] if ranking.noun == "main" else pipe)
    if layer.of_mains and mains.of_pipe[pipe] >= 0:
        whole = np.flatnonzero(mains.of_link == mains.of_pipe[pipe])
        tied = np.flatnonzero(np.isin(mains.of_link, mains.of_pipe[tied]))
    elif ranking.noun == "main":
        tied = tied[:0]
    closed = pipe_to_close(ranking, pipe)
    return {
        "whole": whole.astype(np.int32),
        "tied": tied.astype(np.int32),
        "dependents": analysis.dependents.of(pipe).astype(np.int32),
        **_rerouting_data(rerouted(closed) if rerouted and closed is not None else None),
    }


def flow_change_kinds(rerouting: Rerouting) -> np.ndarray:
    """RISES, FALLS or REVERSES for each of its links."""
    before, after = rerouting.before, rerouting.after
    least = np.minimum(np.abs(before), np.abs(after))
    reverses = (before * after < 0) & (least >= _REVERSED_SHARE * np.abs(after - before))
    return np.where(reverses, REVERSES, np.where(rerouting.gain > 0, RISES, FALLS)).astype(np.uint8)


def _rerouting_data(rerouting: Rerouting | None) -> dict[str, Any]:
    if rerouting is None:
        return {"closed": None, "rerouted": []}
    drawn = slice(_MAX_REROUTED_LINKS)
    return {
        "closed": rerouting.pipe,
        "rerouted": rerouting.links[drawn].astype(np.int32),
        "reroutedHow": flow_change_kinds(rerouting)[drawn],
        "flowBefore": rerouting.before[drawn].astype(np.float32),
        "flowAfter": rerouting.after[drawn].astype(np.float32),
    }
