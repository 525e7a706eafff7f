"""The commands, and their files read back by other programs."""

import io
import json
import os
import re
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
import typer
from typer.testing import CliRunner

import wdnvv_core
from app import cli
from tests.networks import BASE, DATA, ROOT, base_with, path_of, solved
from tests.servers import run_wdnvv

FILE = DATA / "base.inp"


def run(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def as_json(*arguments):
    return json.loads(run(*arguments, "--format", "json").stdout)


def test_rank_json():
    found = as_json("rank", FILE, "--measure", "pulse", "--horizon", 30, "--delay", 2, "--pulse-length", 5)
    assert (found["horizon"], found["delay"], found["pulse_length"], found["warnings"]) == (30, 2, 5, [])
    assert found["t_max"] == pytest.approx(-5 / found["spectral_abscissa"])
    assert (
        found["pipes"][0]["influence"]
        == solved("base").rank("pulse", horizon=30, delay=2, pulse_length=5).influence.max()
    )
    last = found["pipes"][-1]
    assert (last["id"], last["rank"], last["insignificant"], last["dependent_junctions"]) == (
        "P9",
        8,
        True,
        1,
    )
    assert {"id", "influence", "rank"} <= set(found["nodes"][0])
    assert as_json("rank", FILE, "--horizon", "inf")["horizon"] == "inf"


def test_study_json():
    found = as_json("validate", FILE)
    assert found["peak_variation"]["step"]["pearson"] > 0.99
    assert set(found["edge_betweenness"]["impulse"]) == {"pearson", "kendall", "spearman"}
    [closure] = as_json("closures", FILE, "--pipes", "P1")["pipes"]
    assert (closure["id"], closure["cut_off_demand"]) == ("P1", pytest.approx(0.0225))
    assert {row["id"] for row in as_json("closures", FILE, "--min-diameter", 150)["pipes"]} == {
        "P1",
        "P2",
        "P4",
    }
    assert as_json("robustness", FILE, "--levels", "0,0.1", "--draws", 3)["levels"][0] == {
        "perturbation": 0,
        "survival": 1,
    }


@pytest.mark.parametrize("format", ["table", "csv", "json", "xlsx"])
@pytest.mark.parametrize(
    "command",
    [
        ["rank"],
        ["strips", "--least"],
        ["validate"],
        ["response", "111"],
        ["robustness", "--draws", 2],
        ["closures"],
        ["day"],
        ["batch"],
    ],
    ids=lambda command: command[0],
)
def test_every_command_writes_every_format(command, format, tmp_path):
    done = run(command[0], path_of("Net1"), *command[1:], "--format", format, "-o", tmp_path / "out")
    read = {
        "table": lambda path: path.read_text().split(),
        "csv": pd.read_csv,
        "json": lambda path: json.loads(path.read_text()),
        "xlsx": pd.read_excel,
    }
    assert (done.exit_code, done.stdout) == (0, "")
    assert len(read[format](tmp_path / "out")) > 4


@pytest.mark.parametrize(
    "command",
    [["rank"], ["strips"], ["validate"], ["response", "111"], ["robustness", "--draws", 1], ["day"]],
    ids=lambda command: command[0],
)
def test_the_sine_and_the_closure_scale_reach_every_command(command):
    options = "--measure", "sine", "--period", 45, "--scale", "closure"
    found = as_json(command[0], path_of("Net1"), *command[1:], *options)
    assert (found["measure"], found["period"], found["scale"]) == ("sine", 45, "closure")


@pytest.mark.slow
def test_batch_has_the_sine_only_when_asked():
    assert len(as_json("batch", FILE, "--period", 45)["networks"]) == 5
    [row] = as_json("batch", FILE, "--measure", "sine", "--period", 45, "--scale", "closure")["networks"]
    assert row["top_influence"] == solved("base").rank("sine", period=45, scale="closure").influence.max()


@pytest.mark.slow
def test_a_strict_batch_writes_its_rows_and_fails_if_a_file_does():
    assert run("batch", FILE, "--strict").exit_code == 0
    done = run("batch", FILE, "missing.inp", "--strict", "--format", "json")
    assert (done.exit_code, done.stderr) == (1, "error: 1 file failed: missing.inp.\n")
    assert len(json.loads(done.stdout)["networks"]) == 6


def test_no_help_shows_a_python_type():
    commands = [[name] for name in typer.main.get_command(cli).commands]
    for command in [[], *commands, ["uploads", "purge"]]:
        text = run(*command, "--help").stdout
        assert "--help" in text and not re.findall(r"<[\w\[\]| ]+>", text), command


@pytest.mark.parametrize(("encoding", "unit"), [("cp1252", "m³/s*sqrt s"), ("ascii", "m3/s*sqrt s")])
@pytest.mark.slow
def test_a_code_page_gets_symbols_spelled_out(encoding, unit):
    done = run_wdnvv("rank", "--help", env=os.environ | {"PYTHONIOENCODING": encoding})
    assert done.returncode == 0 and "(mu)" in done.stdout.decode(encoding)
    arguments = ["rank", str(FILE), "--measure", "pulse-recovery", "--horizon", "inf"]
    assert unit in CliRunner(charset=encoding).invoke(cli, arguments).stdout.replace("·", "*")


def test_notes_go_to_stderr():
    done = run("rank", DATA / "decimal_comma.inp", "--format", "csv")
    assert "repaired: Line 12: A decimal comma" in done.stderr and "Nearly stagnant" not in done.stderr
    table = pd.read_csv(io.StringIO(done.stdout))
    assert (table["influence_unit"][0], table["measure"][0], len(table)) == ("m3/s per m", "step", 9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rank", "missing.inp"], "Cannot read"),
        (["rank", DATA / "duplicate_pipe.inp"], "already used"),
        (["rank", FILE, "--horizon", 1, "--delay", 2], "must be shorter"),
        (["rank", FILE, "--time", "noon"], "HH:MM"),
        (["rank", FILE, "--newton-tolerance", 1], "--hydraulics paper"),
        (["rank", FILE, "-o", "model.inp"], "named like a network"),
        (["rank", DATA / "no_coordinates.inp", "--format", "geojson"], "no [COORDINATES]"),
        (["report", FILE, "-o", "missing/report.html"], "Cannot write"),
        (["closures", FILE, "--pipes", "P77"], "no pipe 'P77'"),
        (["closures", FILE, "--min-diameter", 900], "No pipes were chosen"),
        (["rank", FILE, "-o", "ranking.xls"], "cannot write .xls"),
        (["report", FILE, "-o", "report.pdf"], "end in .html"),
        (["strips", FILE, "--format", "geojson"], "no value for each pipe"),
        (["rank", FILE, "--horizon", 1e300], "at most 1e+30"),
        (["response", FILE, "P1"], "is insignificant"),
    ],
)
def test_bad_input_exits_2_with_one_message(arguments, message):
    done = run(*arguments)
    [error] = [line for line in done.stderr.splitlines() if not line.startswith("note:")]
    assert (done.exit_code, done.stdout) == (2, "") and error.startswith("error: ") and message in error


def test_ids_stay_text_in_spreadsheets(tmp_path):
    (path := tmp_path / "=cmd.inp").write_text(
        BASE.replace("P2", "=1+1").replace("P4", "007").replace("P7", "@é")
    )
    run("rank", path, "-o", tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [cell.value for cell in book["pipes"]["A"][1:4]] == ["=1+1", "007", "@é"]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert ("measure", "step", None) in book["settings"].values
    table = pd.read_csv(io.BytesIO(run("rank", path, "--format", "csv").stdout_bytes))
    assert [*table["id"][:3], table["network"][0]] == ["'=1+1", "007", "'@é", "'=cmd.inp"]


def test_geojson_has_the_true_geometry_and_can_be_in_wgs84(tmp_path):
    (path := tmp_path / "bent.inp").write_text(base_with("[VERTICES]\nP2 500000 0"))
    own = run("rank", path, "--format", "geojson").stdout
    assert shapely.from_geojson(own).geoms[0].wkt == "LINESTRING (0 300, 500000 0, 400 300)"
    # In UTM zone 31 north, (500000, 0) is where the meridian 3° E meets the equator.
    placed = run("rank", path, "--format", "geojson", "--epsg", 32631).stdout
    np.testing.assert_allclose(shapely.from_geojson(placed).geoms[0].coords[1], (3, 0), atol=1e-9)


def test_report_and_version():
    assert "Pipe P2 and 2 tied with it lead" in run("report", FILE).stdout
    assert run("--version").stdout == f"wdnvv {wdnvv_core.__version__}\n"


def test_ranking_loads_none_of_the_slow_libraries():
    script = (
        "import sys, app; app.cli(sys.argv[1:], standalone_mode=False); "
        "sys.exit(any(name in sys.modules for name in ('wntr', 'dash', 'pandas', 'scipy.optimize')))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script, "rank", FILE], cwd=ROOT, capture_output=True).returncode
        == 0
    )
