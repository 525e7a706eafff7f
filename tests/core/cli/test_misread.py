"""The results that ../shared/records/misread/README.md gives, through the command line."""

import json

import pytest
from typer.testing import CliRunner

from tests.networks import DATA, SHARED, require
from wdnvv_core.cli import cli

MISREAD = SHARED.parent / "records" / "misread"


def run(line, model=""):
    """The JSON, or None for a refusal, and the text on stderr. Files are those in the folder."""
    require(MISREAD.exists(), "the misread records")
    command, *words = (str(MISREAD / word) if (MISREAD / word).is_file() else word for word in line.split())
    path = MISREAD / model if model else DATA / "base.inp"
    done = CliRunner().invoke(cli, [command, str(path), *words, "--format", "json"])
    assert done.exit_code in (0, 2), done.exception
    return json.loads(done.stdout) if done.exit_code == 0 else None, done.stderr


def by_pipe(result, column):
    return {pipe["id"]: pipe[column] for pipe in result["pipes"] if pipe[column]}


@pytest.mark.parametrize(
    "arguments",
    [
        "priority_as_pipe.csv",
        "log_with_counts.csv",
        "main_near_hydrant.csv",
        "epoch_milliseconds.csv",
        "rpt_date.csv",
        "day_of_month_as_date.csv",
        "two_digit_year.csv",
        "globalid_log.csv --register globalid_register.csv",
    ],
)
def test_each_log_gives_the_same_breaks(arguments):
    result, _ = run(f"breaks --breaks {arguments}")
    assert by_pipe(result, "breaks") == {"P3": 6, "P8": 4, "P9": 2}
    fields = {column["used_as"]: column["head"] for column in result["records"]["breaks"]["columns"]}
    assert "day_of_month" not in arguments or fields["date"] == "fullDate"


def test_a_rows_number_is_not_its_pipe():
    result, _ = run("breaks --breaks row_number_as_pipe.csv", "numbered.inp")
    assert by_pipe(result, "breaks") == {"3": 3, "8": 4, "9": 2}


def test_a_head_that_a_shapefile_cut():
    result, _ = run("breaks --breaks log.csv --register installdat.csv")
    assert by_pipe(result, "installed") == {f"P{k}": 1950 + k for k in range(1, 10)}


def test_lengths_that_fit_no_unit_give_way_to_the_models():
    result, stderr = run("breaks --breaks log.csv --register mercator_lengths.csv")
    plain, _ = run("breaks --breaks log.csv")
    assert result["breaks_per_year"] == pytest.approx(plain["breaks_per_year"]) and "in no unit" in stderr
    assert result["breaks_per_year"] == pytest.approx(1.5, 0.05)


def test_a_new_main_does_not_inherit_a_break_of_its_own_year():
    assert by_pipe(run("breaks --breaks log.csv --register replaced_register.csv")[0], "breaks")["P3"] == 1


def planned(name):
    return run(f"plan --budget 100000 --register {name}", "bng.inp")


def test_registers_in_awkward_formats():
    result, stderr = planned("formulas_xlsxwriter.xlsx")
    assert result is None and "formulas have no saved values" in stderr
    assert "breaks from 'Breaks'" in planned("merged_head2.xlsx")[1]
    assert sorted(by_pipe(planned("serial_1905.xlsx")[0], "installed").values())[:3] == [1905, 1906, 1908]
    assert 1970 in by_pipe(planned("esri_1970_local.geojson")[0], "installed").values()
    [curved] = (pipe for pipe in planned("esri_curve.json")[0]["pipes"] if pipe["id"] == "P2")
    assert "M-1" in curved.values()


@pytest.mark.parametrize(
    ("arguments", "model", "customers", "critical", "said"),
    [
        ("hospital_in_type.csv", "", 3, 2, "Taken as critical"),
        ("psr_code.csv", "", 2, 1, "Taken as critical"),
        ("psr_free_text.csv", "", 2, 0, "possibly critical"),
        ("flats.csv", "", 13, 0, "id from 'Account'"),
        ("account_per_reading.csv", "", 2, 0, "accounts that repeat"),
        ("degrees_with_placeholder.csv --epsg 32617", "utm.inp", 3, 0, "Line 5"),
        ("service_lines.geojson", "", 3, 0, "gives 3 customers"),
        ("log.csv", "", 2, 0, "looks like a break log"),
    ],
)
def test_who_loses_water(arguments, model, customers, critical, said):
    result, stderr = run(f"shutdown P9 --customers {arguments}", model)
    assert (result["customers_without_water"], result["critical_without_water"]) == (customers, critical)
    assert (
        said in stderr and "'State'" not in stderr.replace("Not used: 'State'", "") and "Kidney" not in stderr
    )


def test_valve_layers_in_awkward_formats():
    result, stderr = run("shutdown P9 --valves wal.zip", "bng.inp")
    assert result["junctions_without_water"] == 7, stderr
    for arguments, model in (
        ("no_crs.gpkg --epsg 27700", "bng.inp"),
        ("compound_25832.geojson --epsg 25832", "m25832.inp"),
    ):
        assert run(f"shutdown P9 --valves {arguments}", model)[0]["records"]["valves"]["used"] == 4


def test_two_valves_far_apart_that_go_to_one_end():
    stderr = run("shutdown P9 --valves two_valves_one_end.csv")[1]
    assert "is 95 m from 'P9@J6', but both went to the same end" in stderr and "listed twice" not in stderr
