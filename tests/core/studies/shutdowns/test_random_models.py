"""The ranking takes quick steps where it can, and one shutdown never does. They must agree."""

import numpy as np
import pytest

import wdnvv_core
from tests.core.hydraulics.random_models import random_model
from tests.networks import from_text


@pytest.mark.parametrize("seed", [*range(6), 14, 73])
def test_the_ranking_agrees_with_each_shutdown(seed):
    analysis = from_text(random_model(seed), 3600 * (seed % 3))
    options = {"valves": ("ends", "n-1")[seed % 2], "duration": "05:00"}
    ranked = wdnvv_core.segments(analysis, skip_valves=True, **options)
    for pipe, name in list(enumerate(analysis.network.pipe_ids))[::2]:
        one = wdnvv_core.shutdown(analysis, name, **options)
        assert one.converged, name  # which includes the water balance, to 1%
        assert ranked.per_pipe("lost_volume")[pipe] == pytest.approx(one.lost_volume, rel=1e-3, abs=1e-3), (
            name
        )
        first = np.nan if one.first_shortfall is None else one.first_shortfall
        assert ranked.per_pipe("first_shortfall")[pipe] == pytest.approx(first, abs=2, nan_ok=True), name
