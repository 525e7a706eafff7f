import csv
import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

import wdnvv_core
from tests.networks import from_text, shared, solved
from wdnvv_core import NetworkFileError, SettingsError
from wdnvv_core.cli import cli
from wdnvv_core.reading.source import example_companions, example_path
from wdnvv_core.studies.forecast.options import load_rates

# Four pipes of 1 km along the x axis.
MODEL = """[JUNCTIONS]\nJ1 0 1\nJ2 0 1\nJ3 0 1\nJ4 0 1\n[RESERVOIRS]\nR 60\n[OPTIONS]\nUnits LPS\n[PIPES]
A R J1 1000 200 120\nB J1 J2 1000 200 120\nC J2 J3 1000 200 120\nD J3 J4 1000 200 120
[COORDINATES]\nR 0 0\nJ1 1000 0\nJ2 2000 0\nJ3 3000 0\nJ4 4000 0\n"""


@pytest.fixture(scope="module")
def analysis():
    return from_text(MODEL)


@pytest.fixture
def forecast(analysis, tmp_path):
    def run(log, register=None, **options):
        (tmp_path / "log.csv").write_text(log)
        (tmp_path / "reg.csv").write_text(register or "")
        given = register and tmp_path / "reg.csv"
        return wdnvv_core.breaks(analysis, breaks=tmp_path / "log.csv", register=given, **options)

    return run


def column(result, name):
    return [row[name] for row in sorted(result.to_dict()["pipes"], key=lambda row: row["id"])]


def yearly(line, years=range(2010, 2020)):
    return "".join(f"{line},{year}-{1 + year % 12:02}-15\n" for year in years)


def test_what_is_no_break_of_a_main_in_the_ground_is_left_out_and_told(forecast):
    log = """Work order,Pipe ID,Type,Status,Date of break
1,A,Main,Repaired,14/02/2015\n2,A,Service,Repaired,15/02/2015\n3,A,Main,Cancelled,16/02/2015
4,B,Main,Repaired,01/03/2014\n5,B,Main,Repaired,01/03/2016\n6,Z,Main,Repaired,01/03/2016\n7,C,Main,Repaired,\n"""
    result = forecast(log, "id,installed\nA,1950\nB,2015\nC,1950\nD,1950")
    assert column(result, "breaks") == [1, 1, 0, 0]
    assert column(result, "years_observed") == [2, 2, 2, 2]
    assert column(result, "break_rate") == [0.25] * 4
    told = " ".join([*result.own_warnings(), *result.own_notes()])
    for part in ("'Service' (1)", "'Cancelled' (1)", "before its main was laid", "has its ID", "has no date"):
        assert part in told
    assert "too few breaks to fit" in told and "No break rates or counts" not in told
    assert result.to_dict()["backtest_verdict"] == "too short" and "too short to tell" in result.conclusion


def test_an_assets_breaks_are_shared_and_the_rest_of_the_city_is_fitted_too(forecast):
    register = "id,asset,length (m)\nA,W1,1000\nB,W1,1000\nC,W2,1000\nD,W3,1000\nX,W9,6000"
    log = "Asset ID,date\n" + yearly("W1") + 2 * yearly("W9")
    result = forecast(log, register)
    assert column(result, "breaks") == [5, 5, 0, 0]
    fit = result.rates.fit
    kind, shape = fit.kind_rate[0], fit.shape
    assert column(result, "break_rate")[0] == pytest.approx(kind * (shape + 10) / (shape + kind * 20))
    assert fit.rate @ [20, 10, 10, 60] == pytest.approx(30, 1e-2)
    district = forecast("Asset ID,date\n" + yearly("W1"), register)
    assert district.to_dict()["breaks_per_year"] == pytest.approx(1, 1e-2)
    assert any("cover only the model's" in note for note in district.own_notes())


def test_breaks_by_place_count_only_against_the_modelled_length(forecast):
    log = "Ref,X,Y,Reported on\n" + yearly("7,2500,12") + yearly("8,2500,900")
    result = forecast(log, "id,length (m)\nA,1000\nB,1000\nC,1000\nD,1000\nX,9000")
    assert column(result, "breaks") == [0, 0, 10, 0]
    assert result.to_dict()["breaks_per_year"] == pytest.approx(1, 1e-2)
    assert any("no pipe is within reach" in warning for warning in result.own_warnings())


def test_a_point_serves_a_row_without_an_id_but_not_one_whose_main_is_gone(forecast):
    log = "pipe,x,y,date\n" + yearly("A,500,0") + ",1500,3,2012-01-01\nOLD,2500,0,2012-01-01\n"
    assert column(forecast(log), "breaks") == [10, 1, 0, 0]


def test_a_given_rate_comes_first_and_pooled_rates_and_years_can_be_chosen(forecast):
    log, register = "pipe,date\n" + yearly("A"), "id,material,rate\nA,CI,\nB,CI,\nC,PE,\nD,PE,0.9"
    assert column(forecast(log, register), "rate_source") == ["fitted"] * 3 + ["given"]
    pooled = forecast(log, register, rates="pooled", log_years="2000-2019")
    assert column(pooled, "break_rate") == pytest.approx([0.25, 0.25, 0, 0.9])


def test_a_back_test_worked_out_on_paper(forecast):
    """The top 20% is 0.8 of A, which has a third of the later breaks. By age, C and D tie for it."""
    log = "pipe,date\n" + 8 * yearly("A", range(2008, 2017)) + 4 * yearly("A", range(2017, 2020))
    result = forecast(
        log + 8 * yearly("C", range(2017, 2020)), "id,installed\nA,1990\nB,1990\nC,1950\nD,1950"
    )
    rows = {row["rule"]: row for row in result.to_dict()["backtest"]}
    assert rows["most_breaks_first"]["top_20_percent"] == pytest.approx(0.8 / 3)
    assert rows["oldest_first"]["top_20_percent"] == pytest.approx(0.4 * 2 / 3)
    assert (rows["fitted"]["predicted"], rows["fitted"]["seen"]) == (pytest.approx(24, 1e-2), 36)
    assert result.conclusion.endswith("so on this log they do no better than counting.")


@pytest.mark.parametrize(
    ("log", "options", "error", "message"),
    [
        ("pipe,material\nA,CI", {}, NetworkFileError, "needs columns headed"),
        ("asset id,date\nW1,2010-01-01", {}, NetworkFileError, "give the register that has both"),
        ("pipe,date\nA,last winter", {}, NetworkFileError, "'last winter' is not a clear date"),
        ("pipe,date\nA,2010-01-01", {"log_years": "1990-1995"}, SettingsError, "no break in 1990–1995"),
        ("pipe,date\nA,2010-01-01", {"log_years": "ten"}, SettingsError, "first and the last"),
        ("pipe,date\nA,2010-01-01", {"rates": "best"}, SettingsError, "pooled or fitted"),
    ],
)
def test_bad_input_is_refused(forecast, log, options, error, message):
    with pytest.raises(error, match=message):
        forecast(log, **options)


def test_the_command_on_the_demo_town_whose_log_agrees_with_its_register():
    files = example_companions("town")
    command = ["breaks", example_path("town"), "--breaks", files["breaks"], "--register", files["register"]]
    found = json.loads(CliRunner().invoke(cli, [*map(str, command), "--format", "json"]).stdout)
    assert (found["first_year"], found["last_year"], found["backtest_held_out"]) == (2005, 2024, "2020–2024")
    assert set(found["records"]) == {"register", "breaks"}
    recent = [row["pipe"] for row in csv.DictReader(files["breaks"].open()) if row["date"] >= "2013"]
    register = csv.DictReader(files["register"].open(encoding="utf-8"))
    assert sorted(recent) == sorted(row["id"] for row in register for _ in range(int(row["breaks"])))


def test_a_register_alone_keeps_pooled_rates_and_points_to_the_fitted():
    register, base = example_companions("town")["register"], solved("town")

    usual, fitted = (load_rates(base.network, register=register, rates=each) for each in (None, "fitted"))
    assert (usual.method, fitted.method) == ("pooled", "fitted") and "--rates fitted" in usual.notes[-1].text
    assert 2 < fitted.fit.shape < 4.5  # the town's own is 3


def test_kitchener_as_it_is():
    folder = shared().parent / "records" / "kitchener"
    mains = list(csv.DictReader((folder / "Water_Mains.csv").open(encoding="utf-8-sig")))[:1000]
    lines = ["[RESERVOIRS]\nJ0 80\n[JUNCTIONS]", *(f"J{k + 1} 0 0.01" for k in range(len(mains))), "[PIPES]"]
    for k, main in enumerate(mains):
        lines.append(f"{main['WATMAINID']} J{k // 3} J{k + 1} {main['Shape__Length']} 300 120")
    district = from_text("\n".join([*lines, "[OPTIONS]\nUnits LPS"]))
    log = folder / "Water_Main_Breaks.csv"
    found = wdnvv_core.breaks(district, breaks=log, register=folder / "Water_Mains.csv").to_dict()
    assert (found["backtest_fitted_to"], found["backtest_held_out"]) == ("1997–2012", "2013–2017")
    rows = {row["rule"]: row for row in found["backtest"]}
    assert rows["fitted"]["top_10_percent"] >= 0.47 and found["backtest_verdict"] == "better"
    assert rows["fitted"]["predicted"] == pytest.approx(rows["fitted"]["seen"], 0.15)
    usual = [rows[rule]["top_10_percent"] for rule in ("oldest_first", "pooled", "most_breaks_first")]
    assert np.allclose(usual, [0.27, 0.37, 0.43], atol=0.015)
    with pytest.raises(NetworkFileError, match="looks like a log"):
        wdnvv_core.plan(district, budget=1, register=log)


def test_an_export_with_long_heads_and_american_dates(forecast):
    log = """Incident ID,Status last updated,Incident date,Type of Asset Broken,Related Asset ID,x,y
1,1/1/2024,2/14/2015 3:15:00 PM,MAIN,W2,-80.5,43.4\n2,1/1/2024,3/1/2015 12:00:00 AM,SERVICE,W2,-80.5,43.4"""
    result = forecast(log, "id,asset\nA,W1\nB,W2")
    assert column(result, "breaks") == [0, 1, 0, 0] and str(result.rates.history.log.date[0]) == "2015-02-14"


def test_the_command_reprojects_a_log_of_longitudes_and_latitudes(tmp_path):
    """In UTM zone 31, 3° east on the equator is 500,000 m east."""
    (tmp_path / "net.inp").write_text(
        re.sub(r"(?m)^(J\d|R) (\d+) 0$", lambda at: f"{at[1]} {497_500 + int(at[2])} 0", MODEL)
    )
    (tmp_path / "log.csv").write_text("longitude,latitude,date\n3.0,0.0001,2020-01-01")
    command = ["breaks", str(tmp_path / "net.inp"), "--breaks", str(tmp_path / "log.csv"), "--epsg", "32631"]
    found = json.loads(CliRunner().invoke(cli, [*command, "--format", "json"]).stdout)
    assert [pipe["id"] for pipe in found["pipes"] if pipe["breaks"]] == ["C"]
