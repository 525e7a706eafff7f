"""The results that ../shared/records/awkward/README.md gives, through the command line."""

import json

import pytest
from typer.testing import CliRunner

from tests.networks import DATA, SHARED, require
from tests.servers import run_wdnvv
from wdnvv_core.cli import cli

AWKWARD = SHARED.parent / "records" / "awkward"


def run(command, model, *arguments):
    require(AWKWARD.exists(), "the awkward records")
    path = AWKWARD / model if model else DATA / "base.inp"
    done = CliRunner().invoke(cli, [command, str(path), *map(str, arguments), "--format", "json"])
    return json.loads(done.stdout) if done.exit_code == 0 else None, done.stderr


def shut(name, pipe="P9", *more, model=""):
    result, told = run("shutdown", model, pipe, "--valves", AWKWARD / name, *more)
    to_close = [valve["id"] for valve in result["valves_to_close"] if not valve["can_stay_open"]]
    return sorted(to_close), round(1000 * result["shortfall"], 1), told, result


def planned(name, *more, model=""):
    result, told = run("plan", model, "--register", AWKWARD / name, "--budget", 0.5, *more)
    return result and {pipe["id"]: pipe for pipe in result["pipes"]}, told, result


@pytest.mark.parametrize(
    ("name", "pipe", "model", "valves", "shortfall", "warning"),
    [
        ("kind_hydrant_valve.geojson", "P9", "", "V1 V2", 4.5, ""),
        ("status_proposed.csv", "P3", "", "V1 V2 V3", 7.0, ""),
        ("stuck_qgisred_available.zip", "P9", "", "V1 V2", 4.5, ""),
        ("closed_status.csv", "P2", "", "V1 V2", 0, "'V3' is normally closed, but the model has 'P7' open"),
        ("pipe_column_ignored.csv", "P9", "", "V2 V3", 4.5, ""),
        ("side_street_valve.csv", "P9", "", "V3", 1.5, "'V3' is 35 m from 'P9'"),
        ("mid_pipe_valve.csv", "P9", "", "V3", 1.5, "Between 'J6' and the valve, close V1, V2, V3"),
        ("tcv_at_tee.csv", "P9", "tcv_at_tee.inp", "V3", 1.5, ""),
        ("id_from_type.geojson", "P9", "", "103", 1.5, "'wv' (3)"),
        ("feature_number.geojson", "P9", "", "V-102", 1.5, ""),
    ],
)
def test_the_valves_that_a_crew_is_given(name, pipe, model, valves, shortfall, warning):
    *found, told, result = shut(name, pipe, model=model)
    assert found == [valves.split(), shortfall]
    assert warning in told if warning else not [text for text in result["warnings"] if "alve" in text]


def test_the_users_choices_and_the_account_in_json():
    name, choice = "kind_hydrant_valve.geojson", ("--valve-columns", "VALVETYPE:Hydrant=used")
    valves, _, _, result = shut(name, "P9", *choice)
    assert valves == ["V3"] and result["valves_to_close"][0]["distance"] == pytest.approx(3)
    meanings = {value["text"]: value["meaning"] for value in result["records"]["valves"]["values"]}
    assert meanings == {"Gate": "used", "Hydrant": "used", "Air Release": "left out"}
    assert shut(name, "P9", *choice, "--reach", 2)[0] == ["V1", "V2"]
    assert shut("id_from_type.geojson", "P9", "--failed-valves", "wv (P9@J6)")[0] == ["101", "102"]
    assert "'V55' is normally closed" in shut("warning_lost_closed.csv", "P55", model="split_main.inp")[2]


def test_every_segment_warns_of_doubtful_valves_and_takes_the_choices():
    valves = "--valves", AWKWARD / "side_street_valve.csv"
    result, told = run("segments", "", *valves)
    assert "are doubtful: 'V3'" in told and max(valve["distance"] for valve in result["valves"]) == 35
    assert run("segments", "", *valves, "--reach", 20)[0]["records"]["valves"]["used"] == 2


@pytest.mark.parametrize(
    ("name", "model", "pipe", "column", "value", "told"),
    [
        ("record_number_as_id.csv", "base_numbered.inp", "9", "breaks_recorded", 8, "id from 'Pipe ID'"),
        ("city_register.csv", "base_numbered.inp", "9", "installed", 1959, "id from 'WATMAINID'"),
        ("breaks_by_year.csv", "", "P9", "breaks_per_year", 7 / 3, "from 2022 to 2024"),
        ("replaced_pipe_first.csv", "", "P9", "selected", False, "'Abandoned' (1)"),
        ("placeholder_1900.csv", "", "P8", "installed", None, "taken as unknown years"),
        ("rate_is_money.csv", "", "P9", "breaks_per_year", 8 / 12, "is money"),
        ("cost_in_millions.csv", "", "P1", "cost", 250_000, "buys no pipe"),
        ("hidden.xlsx", "", "P1", "installed", 1956, "sheet 'Register 2026'"),
        ("zero_date.xlsx", "", "P2", "installed", None, "taken as unknown years"),
        ("merged.xlsx", "", "P3", "material", "Cast iron", ""),
    ],
)
def test_what_a_plan_takes_from_a_register(name, model, pipe, column, value, told):
    pipes, stderr, result = planned(name, model=model)
    assert pipes[pipe][column] == pytest.approx(value) and told in stderr
    assert result["records"]["register"]["file"] == name


def test_workbooks_that_cannot_be_read_say_how_to_save_them():
    assert "Strict Open XML. In Excel, choose Save As" in planned("strict.xlsx")[1]
    assert "formulas have no saved values" in planned("formulas.xlsx")[1]


@pytest.mark.slow
def test_the_users_own_columns_reach_the_table_and_the_printed_page(tmp_path):
    (register := tmp_path / "r.csv").write_text("id,Asset no,Street,Zone,Rate\nP9,WM-77,<i>Mill Lane,Z4,2")
    pipe = planned(register)[0]["P9"]
    assert {"WM-77", "<i>Mill Lane", "Z4"} <= set(pipe.values())
    (valves := tmp_path / "v.csv").write_text("id,Street,x,y\nV1,Oak Way,806,2")
    for command, texts in (
        (["plan", "--register", register, "--budget", 5], ["WM-77", "&lt;i&gt;Mill Lane"]),
        (["shutdown", "P9", "--valves", valves], ["Oak Way"]),
    ):
        page = tmp_path / "page.html"
        done = run_wdnvv(command[0], DATA / "base.inp", *command[1:], "-o", page)
        assert done.returncode == 0 and all(text in page.read_text("utf-8") for text in texts)
