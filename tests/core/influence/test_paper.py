"""The figures that the paper publishes, and what converging does to them."""

import numpy as np
import pytest

import wdnvv_core
from tests.networks import shared, solved

PUBLISHED = {"hydraulics": "paper", "newton_tolerance": 1e-2}
INPUTS = ("step", "pulse", "pulse-peak", "impulse")


@pytest.mark.parametrize(
    ("options", "abscissa", "t_max"),
    [(PUBLISHED, -9.1479e-4, 5465.735), ({"hydraulics": "paper"}, -1.00342e-3, 4982.934)],
)
def test_network_66(options, abscissa, t_max):
    analysis = solved("66", **options)
    assert analysis.spectral_abscissa == pytest.approx(abscissa, abs=5e-9)
    assert analysis.t_max == pytest.approx(t_max, abs=1e-3)
    assert "251" in analysis.rank().top_pipes
    figures = analysis.figures()
    assert (figures["insignificant_pipes"], figures["insignificant_pipes_bound"]) == (67, 66)
    assert figures["insignificant_nodes"] == 66


def test_network_66_top_node():
    assert solved("66", **PUBLISHED).rank().top_nodes == ["276"]


def test_network_62_leaders_as_the_horizon_grows():
    analysis = solved("62", **PUBLISHED)
    band = analysis.rank().strips().bands["horizon"]["step"]
    groups = [{analysis.network.pipe_ids[pipe] for pipe in part.pipes} for part in band]
    assert all(pipe in group for pipe, group in zip(("14", "5", "228", "433"), groups, strict=True))


def test_network_62_converged_has_a_tied_group_on_top():
    assert solved("62", hydraulics="paper").rank().top_pipes == ["302", "340", "378", "438"]


def test_an_unconverged_state_is_flagged():
    assert "not converged" in " ".join(solved("66", **PUBLISHED).warnings)


def test_correlations_on_network_66():
    found = wdnvv_core.validate(solved("66", **PUBLISHED).rank(), deviations=[]).to_dict()
    published = {
        "peak_variation": [
            (0.9983, 0.9920, 0.9998),
            (1, 0.9949, 0.9999),
            (1, 1, 1),
            (0.8346, 0.8634, 0.9661),
        ],
        "edge_betweenness": [
            (-0.1387, -0.1331, -0.2071),
            (-0.1430, -0.1320, -0.2055),
            (-0.1426, -0.1318, -0.2051),
            (-0.0939, -0.1285, -0.2007),
        ],
    }
    for against, rows in published.items():
        for measure, (pearson, kendall, spearman) in zip(INPUTS, rows, strict=True):
            ours = found[against][measure]
            assert ours["pearson"] == pytest.approx(pearson, abs=5e-4)
            assert (ours["kendall"], ours["spearman"]) == pytest.approx((kendall, spearman), abs=0.005)


def test_correlations_from_a_disturbed_start_on_network_66():
    found = wdnvv_core.validate(solved("66", **PUBLISHED).rank()).to_dict()["disturbed_start"]
    published = {"0.25": (0.8723, 0.8424, 0.8436, 0.9291), "0.5": (0.8320, 0.7393, 0.7396, 0.9349)}
    for deviation, pearson in published.items():  # the paper's random start is not ours
        assert [found[deviation][measure]["pearson"] for measure in INPUTS] == pytest.approx(
            pearson, abs=0.005
        )


@pytest.mark.slow
def test_survival_on_network_66():
    study = wdnvv_core.robustness(solved("66", **PUBLISHED).rank(), levels=[0.15, 0.5], draws=250)
    assert study.survival[0] == 1
    assert study.survival[1] == pytest.approx(0.88, abs=0.05)
    assert sum(share for _, share in study.replacements(1)) == pytest.approx(1 - study.survival[1])


@pytest.mark.slow
def test_all_80_networks_converge_and_the_bound_holds():
    table = wdnvv_core.batch(shared("paper"), hydraulics="paper").to_pandas()
    assert (table["file"].nunique(), len(table)) == (80, 400)
    assert table["error"].isna().all()
    assert not any("not converged" in text for warnings in table["warnings"] for text in warnings)
    assert np.all(table["insignificant_pipes_bound"] <= table["insignificant_pipes"])
    assert np.all(table["insignificant_nodes_bound"] <= table["insignificant_nodes"])
