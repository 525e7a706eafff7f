"""The sine input, and the settling horizon."""

import math
from functools import cache

import numpy as np
import pytest

import wdnvv_core
from tests.networks import from_text, path_of, random_network, solved
from tests.reference.dense import Dense
from tests.reference.integrated import by_quadrature
from wdnvv_core import PipeFilter, SettingsError
from wdnvv_core.influence.settings import MEASURES

NETWORKS = ["base", "Net3", 1, 3, 4]


@cache
def pair(name):
    analysis = solved(name) if isinstance(name, str) else from_text(random_network(name))
    return analysis, Dense(analysis.model)


def agree(analysis, ours, theirs):
    ranked = analysis.pipes.ranked
    np.testing.assert_allclose(ours[ranked], theirs[ranked], rtol=1e-4)


@pytest.mark.parametrize("name", NETWORKS)
def test_against_the_dense_formulas_for_any_number_of_periods(name):
    analysis, dense = pair(name)
    for period in (0.01, 3, 200, 1e5):
        for periods in (0.1, 0.17, 0.8, 7.3, 1e4 + 0.3, 1e9):
            horizon = 4 / 3 * periods * period
            ours = analysis.rank("sine", horizon=horizon, period=period).influence
            agree(analysis, ours, dense.influence("sine", horizon, horizon / 4, period))
        agree(analysis, analysis.rank("sine", horizon=math.inf, period=period).influence, dense.gain(period))


@pytest.mark.parametrize("name", NETWORKS)
def test_against_time_integration_early_in_the_first_period(name):
    analysis, dense = pair(name)
    for window, period in ((1e-3, 1), (0.5, 1e4), (40, 300), (1e3, 1e8), (1e7, 1e9), (30, 20)):
        ours = analysis.rank("sine", horizon=window, delay=0, period=period).influence
        agree(analysis, ours, by_quadrature(dense, "sine", window, 0, period))


def test_at_the_very_start_the_flow_grows_as_the_square_of_time():
    """q = q′·ωt²/2, where q′ is the acceleration of a step, whose root mean square is q′·t/√3."""
    analysis, time = solved("Net3"), 1e-20
    step, sine = (analysis.rank(m, horizon=time, delay=0, period=1).influence for m in ("step", "sine"))
    np.testing.assert_allclose(sine, step * np.pi * time * (3 / 5) ** 0.5, rtol=1e-6)


def test_the_period_defaults_as_the_pulse_length_and_may_exceed_the_horizon():
    analysis = solved("base")
    for horizon in (None, 7, math.inf):
        found = analysis.rank("sine", horizon=horizon).to_dict()
        assert found["period"] == found["pulse_length"]
    assert analysis.rank("sine", horizon=5, period=500).to_dict()["period"] == 500
    with pytest.raises(SettingsError, match=r"period .* above zero"):
        analysis.rank("sine", period=0)


def test_results_mention_the_sine_only_when_it_is_asked_for():
    usual, sine = solved("base").rank(period=9), solved("base").rank("sine", period=9)
    assert "period" not in usual.to_dict()
    for ranking, measures in ((usual, {*MEASURES}), (sine, {*MEASURES, "sine"})):
        assert set(ranking.strips().to_pandas()["input"]) == measures
        assert set(wdnvv_core.validate(ranking).to_pandas()["input"]) == measures
    table = wdnvv_core.batch(path_of("base"), measures="sine", period=9).to_pandas()
    assert (table["period"][0], table["top_influence"][0]) == (9, pytest.approx(sine.influence.max()))


@pytest.mark.parametrize(("name", "scale"), [("62", "head"), ("ky4", "closure")])
def test_sine_strips_agree_with_rankings(name, scale):
    analysis = solved(name)
    ranking = analysis.rank("sine", horizon=3000, period=500, scale=scale)
    bands = ranking.strips().bands
    assert len(bands["period"]["sine"]) > 1
    for parameter in ("horizon", "delay", "period"):
        for part in bands[parameter]["sine"]:
            for share in (0.02, 0.5, 0.98):
                at = vars(ranking.timing) | {parameter: part.start + share * (part.end - part.start)}
                values = analysis.rank("sine", **at, scale=scale).influence
                assert values[list(part.pipes)] == pytest.approx(values.max(), rel=1e-4)


def test_a_small_sine_is_followed_by_the_nonlinear_network_and_peaks_at_its_gain():
    analysis, dense = pair("base")
    ranking = analysis.rank("sine", horizon=1e6, delay=0, period=200)
    found = wdnvv_core.response(ranking, "P2", size=0.01, nonlinear=True)
    assert found.gap < 0.01
    peak = wdnvv_core.validate(ranking).to_pandas("pipes")["peak_variation"][1]
    assert peak == pytest.approx(100 * found.linear.max(), rel=5e-3)
    assert peak == pytest.approx(2**0.5 * dense.gain(200)[1], rel=0.02)


@pytest.mark.parametrize("scale", ["head", "closure"])
@pytest.mark.parametrize("name", ["Net1", "Net3", 1, 2, 3])
def test_the_leading_groups_keep_their_places_beyond_the_settling_horizon_and_not_before(name, scale):
    analysis = pair(name)[0]
    settled = analysis.rank(horizon=math.inf, scale=scale)
    leading = (settled.ranks <= np.unique(settled.ranks)[:10][-1]) & (settled.influence > 0)
    must_lead = settled.influence[leading, None] * 0.99 > settled.influence

    def in_order(window):
        values = analysis.rank(horizon=window, delay=0, scale=scale).influence
        return (values[leading, None] >= values)[must_lead].all()

    horizon = settled.strips().to_dict()["settling_horizon"]
    assert (horizon == 0) == ((name, scale) == ("Net3", "closure"))
    assert horizon == 0 or not in_order(0.999 * horizon)
    assert all(map(in_order, np.geomspace(1.001 * horizon or 1e-3, 1e8, 80)))


def test_one_pipe_is_settled_at_once_and_none_has_no_settling_horizon():
    for only, expected in (
        (PipeFilter(min_diameter=0.149, max_diameter=0.151), 0),
        (PipeFilter(tag="x"), None),
    ):
        assert solved("base").rank(only=only).strips().to_dict()["settling_horizon"] == expected
