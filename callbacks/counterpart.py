"""The map's layer on the other side of the changes. A frame's colours span both, and never wait for it."""

from contextlib import suppress

from callbacks.server.job import PendingError, Watcher
from callbacks.server.service import DashboardService
from layouts.map.layers import Layer, influence_layer
from layouts.ranking.headline import displayed_ranking
from layouts.studies.declared import COLOURINGS, STUDY_OF_LAYER
from layouts.view import View
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.influence.ranking import rank_pipes


def counterpart_layer(service: DashboardService, view: View, watcher: Watcher) -> Layer | None:
    """The layer after the changes if the view shows before, and the other way round, if it is at hand."""
    if not view.tried:
        return None
    other, study = view.with_changes(() if view.changes else view.tried), STUDY_OF_LAYER.get(view.layer)
    with suppress(WdnvvError, PendingError):
        if not (loaded := service.peek(service.key("loading", other, other.state))):
            return None
        source, colouring = loaded.analysis, COLOURINGS.get(view.layer)
        if not colouring:
            return influence_layer(displayed_ranking(rank_pipes(source, other.settings), other), other)
        if study:
            if not (result := service.study_so_far(study, other)):
                return None
            ranking, aside = rank_pipes(source, other.settings), watcher._replace(slot="counterpart")
            source = service.finish(study, result, ranking, other, aside, 0)[0]
        return colouring.layer(source, loaded.analysis.network.units(view.units))
    return None
