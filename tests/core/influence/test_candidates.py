"""The pipes that can lead, against a ranking of all pipes."""

import gc
import weakref

import numpy as np
import pytest

from tests.networks import from_text, streets
from wdnvv_core.influence import candidates
from wdnvv_core.influence.filters import PipeFilter


@pytest.mark.parametrize("scale", ["head", "closure"])
@pytest.mark.parametrize("least", [False, True])
def test_every_leader_is_among_the_few_candidates(scale, least, monkeypatch):
    monkeypatch.setattr(candidates, "_VALUES_AT_ONCE", 2000)
    analysis = from_text(streets(500))
    found = candidates.top_candidates(analysis, candidates.RankingScope(scale, PipeFilter()), least)
    groups = {found.group(place) for place in range(len(found.sources))}
    assert len(groups) < len(analysis.responses.gram)
    for horizon in np.geomspace(0.01, 1e5, 8):
        for measure in ("step", "impulse", "pulse-recovery"):
            values = analysis.rank(measure, horizon=horizon, scale=scale).influence
            best = values[values > 0].min() if least else values.max()
            assert tuple(np.flatnonzero(np.isclose(values, best, 1e-7, 0))) in groups


def test_candidates_are_kept_but_do_not_keep_their_network_in_memory():
    analysis = from_text(streets(100))
    asked = candidates.RankingScope("head", PipeFilter()), False
    kept = weakref.ref(candidates.top_candidates(analysis, *asked))
    assert candidates.top_candidates(analysis, *asked) is kept()
    del analysis
    gc.collect()
    assert kept() is None
