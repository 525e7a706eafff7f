"""Segments as the one list of critical mains: names, breaks, and who loses water when."""

import math

import pytest

import wdnvv_core
from tests.networks import from_text, shared

# With Trunk shut, A's 1 L/s is cut off, and the tank's 360 m³ above its floor serve C's 10 L/s for 10 h.
MODEL = f"""[JUNCTIONS]\nA 0 1\nB 0 0\nC 0 10\n[RESERVOIRS]\nR 52\n[OPTIONS]\nUnits LPS
[TANKS]\nT 50 2 0 2 {math.sqrt(4 * 180 / math.pi)}
[PIPES]\nStub R A 10 300 120\nTrunk A B 2000 300 120\nRiser B T 100 300 120\nTown B C 500 300 120\n"""
VALVES = "link,node\nStub,R\nTrunk,B\nRiser,B\nTown,B\n"
REGISTER = "id,street,break_rate\nStub,Works Lane,1\nTrunk,High Street,0.5\nRiser,,0\nTown,Mill Lane,0.2\n"


@pytest.fixture
def ranked(tmp_path):
    (tmp_path / "valves.csv").write_text(VALVES)
    (tmp_path / "register.csv").write_text(REGISTER)
    files = {"valves": tmp_path / "valves.csv", "register": tmp_path / "register.csv"}
    return lambda **options: wdnvv_core.segments(from_text(MODEL), customers=110, **files, **options)


def row_of(result, pipe):
    return next(row for row in result.to_dict()["segments"] if pipe in row["pipes"])


@pytest.mark.parametrize("options", [{"duration": "4:00"}, {}])
def test_a_row_has_its_main_its_breaks_and_who_loses_water_at_once_and_later(ranked, options):
    result = ranked(look_ahead=True, **options)
    row = row_of(result, "Trunk")
    assert row["breaks_per_year"] == pytest.approx(0.01 + 1)
    assert (row["customers_cut_off"], row["other_customers"]) == (10, 100)
    assert row["others_after"] == pytest.approx(10 * 3600, abs=5)
    assert row["others_demand_share"] == pytest.approx(10 / 11)
    assert "after 10 h, 100 more customers begin to lose water" in result.conclusion
    town = row_of(result, "Town")
    assert (town["main"], town["street"], town["customers_cut_off"]) == ("Town", "Mill Lane", 100)
    assert town["others_after"] is None and "Town, Mill Lane (S" in result.conclusion


def test_unasked_it_only_advises_a_look_ahead_and_a_long_shutdown_hides_nothing(ranked):
    unasked = ranked(duration="4:00")
    assert not any(row["looked_ahead"] for row in unasked.to_dict()["segments"])
    assert any("--look-ahead" in note for note in unasked.own_notes())
    assert "Tanks hide" not in ranked(duration="12:00", look_ahead=True).conclusion


@pytest.mark.slow
def test_ky8s_single_feed_leads_and_the_main_that_fills_its_tanks_is_named():
    analysis = wdnvv_core.analyze(shared("valves/ky8_v.inp"))
    result = wdnvv_core.segments(analysis, valves="model", look_ahead=True, skip_valves=True)
    assert result.to_dict()["segments"][0]["main"] == "P-1018"
    row = row_of(result, "P-2293")
    assert row["main"] == "P-2293" and "P-2293" in result.conclusion and row["others_demand_share"] > 0.5
    hours = row["others_after"] / 3600
    before, after = (
        wdnvv_core.shutdown(analysis, "P-2293", valves="model", duration=round(3600 * each)).losses
        for each in (hours - 0.5, hours + 0.5)
    )
    has_demand = analysis.point.demand > 0
    assert (before.junctions.state[has_demand] == 2).sum() < (after.junctions.state[has_demand] == 2).sum()
    assert (before.junctions.first[has_demand & (before.junctions.state == 2)] == 0).all()
