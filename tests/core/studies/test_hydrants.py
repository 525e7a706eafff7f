"""Fire flow at hydrants and in a shutdown, against Hazen-Williams worked out on paper.

R ──main── A ──wide── B ──spur── C        A hydrant stands in the middle of each pipe but `main`.
           └──narrow──┘                   Nobody draws water, and all the ground is at zero.
"""

import csv
import io
import json

import openpyxl
import pytest
from typer.testing import CliRunner

from app import cli
from wdnvv_core import WdnvvError, analyze, fire_flow, open_project, shutdown

PIPES = {"main": (500, 0.3), "wide": (400, 0.2), "narrow": (400, 0.1), "spur": (200, 0.1)}
MODEL = """[RESERVOIRS]\nR 50\n[JUNCTIONS]\nA 0 0\nB 0 0\nC 0 0.001
[PIPES]\nmain R A 500 300 120\nwide A B 400 200 120\nnarrow A B 400 100 120\nspur B C 200 100 120
[OPTIONS]\nUnits LPS\n[COORDINATES]\nR 0 0\nA 500 0\nB 900 0\nC 1100 0\n[VERTICES]\nnarrow 700 -60
"""
HYDRANTS = """id,street,required (L/s),status,x,y
HW,High Street,30,,700,3
HN,Low Lane,30,,700,-62
HS,<b>Spur,30,,1000,3
B,Corner,10,,900,0
HX,Spur,30,Not working,1050,3
"""


def resistance(pipe, share=1.0):
    length, diameter = PIPES[pipe]
    return 10.667 * share * length / (120**1.852 * diameter**4.871)


def parallel(*resistances):
    return sum(each ** (-1 / 1.852) for each in resistances) ** -1.852


def flow(*in_series):
    """What takes 50 m down to 14 m."""
    return (36 / (resistance("main") + sum(in_series))) ** (1 / 1.852)


LOOP = parallel(resistance("wide"), resistance("narrow"))
ON_PAPER = {
    "HW": flow(parallel(resistance("wide", 0.5), resistance("narrow") + resistance("wide", 0.5))),
    "HN": flow(parallel(resistance("narrow", 0.5), resistance("wide") + resistance("narrow", 0.5))),
    "HS": flow(LOOP, resistance("spur", 0.5)),
    "B": flow(LOOP),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hydrants")
    (folder / "m.inp").write_text(MODEL)
    (folder / "h.csv").write_text(HYDRANTS)
    (folder / "c.csv").write_text("id,name,node\nACCOUNT-7,Mrs Private,C\n")
    return folder


@pytest.fixture(scope="module")
def analysis(files):
    return analyze(files / "m.inp")


def command(files, *arguments):
    given = [arguments[0], files / "m.inp", *arguments[1:], "--hydrants", files / "h.csv"]
    done = CliRunner().invoke(cli, list(map(str, given)))
    assert done.exit_code == 0, done.output
    return done.stdout


def by_id(rows, column):
    return {row["id"]: row[column] for row in rows}


def test_a_hydrant_draws_where_it_stands(analysis, files):
    result = fire_flow(analysis, hydrants=files / "h.csv", required=0.2).to_dict()
    flows = by_id(result["hydrants"], "available_flow")
    assert flows.pop("HX") is None and by_id(result["hydrants"], "status")["HX"] == "not_working"
    assert flows == pytest.approx(ON_PAPER, rel=0.005)
    assert result["hydrants_short"] == [] and result["junctions_short"] == 2  # their own flows come first
    assert result["junctions"] == fire_flow(analysis, required=0.2).to_dict()["junctions"]


def test_the_required_flow_serves_those_without_their_own(analysis, files):
    study = fire_flow(analysis, hydrants=files / "h.csv", hydrant_columns={"required": None})
    assert study.conclusion.startswith("The weakest of 4 hydrants is HS")
    between = (ON_PAPER["HS"] + ON_PAPER["HN"]) / 2
    assert study.with_required(between).to_dict()["hydrants_short"] == ["HS"]
    assert study.with_required(between).conclusion.startswith("1 of 4 hydrants falls short")


def test_a_flow_beyond_the_largest_draw_is_never_known_to_be_met(files, tmp_path):
    (tmp_path / "m.inp").write_text(MODEL.replace("500 300", "500 900"))
    (tmp_path / "h.csv").write_text("id,node,required (L/s)\nbig,A,400\nsmall,A,300")
    rows = fire_flow(analyze(tmp_path / "m.inp"), hydrants=tmp_path / "h.csv").to_dict()["hydrants"]
    assert by_id(rows, "meets_required") == {"big": None, "small": True}


def test_one_hydrant_has_its_curve_and_its_page(files):
    result = json.loads(command(files, "fire-flow", "--nodes", "HS", "--format", "json"))
    assert ([row["id"] for row in result["hydrants"]], result["junctions"]) == (["HS"], [])
    assert result["curve"][-1]["draw"] == pytest.approx(ON_PAPER["HS"], rel=0.005)
    assert result["head_losses"][0]["id"] == "spur"
    for name, title in (("B", "Junction B"), ("hydrant:B", "Hydrant B, Corner"), ("HS", "&lt;b&gt;Spur")):
        command(files, "fire-flow", "--nodes", name, "-o", files / "page.html")
        assert f"{title}</h2>" in (files / "page.html").read_text("utf-8")


def test_a_shutdown_names_those_that_are_out_and_those_that_fall_short(analysis, files):
    result = shutdown(analysis, "wide", hydrants=files / "h.csv")
    assert (result.hydrants_out, result.hydrants_short) == (["HW"], ["HS"])
    [_, short] = result.to_dict()["hydrants"]
    assert short["flow_before"] == pytest.approx(ON_PAPER["HS"], rel=0.005)
    assert short["available_flow"] == pytest.approx(
        flow(resistance("narrow"), resistance("spur", 0.5)), rel=0.005
    )
    assert result.conclusion.endswith("1 hydrant is out, and 1 falls short.")
    assert shutdown(analysis, "main", hydrants=files / "h.csv").hydrants_out == ["HW", "HN", "HS", "B", "HX"]
    assert shutdown(analysis, "wide").hydrants_out is None


def test_a_pipe_that_is_valved_off_at_one_end_keeps_the_water_of_the_other(analysis, files, tmp_path):
    (tmp_path / "v.csv").write_text("link,node\nwide,A\nnarrow,B")
    (tmp_path / "h.csv").write_text("id,required (L/s),x,y\nnear-B,45,850,-16\nHS,30,1000,3")
    result = shutdown(analysis, "wide", valves=tmp_path / "v.csv", hydrants=tmp_path / "h.csv").to_dict()
    assert (result["hydrants_out"], result["hydrants_short"]) == (["HS"], ["near-B"])
    assert result["hydrants"][1]["available_flow"] == pytest.approx(
        flow(resistance("narrow", 0.875)), rel=0.005
    )


def test_no_all_clear_rests_on_hydrants_that_were_not_tested(analysis, files):
    options = {"hydrants": files / "h.csv", "hydrant_columns": {"required": None}}
    untested = shutdown(analysis, "wide", **options)
    assert untested.conclusion.endswith("1 hydrant is out.")
    assert "3 hydrants with water could not be tested" in " ".join(untested.to_dict()["warnings"])
    # HS lacks 55 L/s anyway, so the shutdown does not make it short.
    assert ON_PAPER["HS"] < 0.055 < ON_PAPER["HN"]
    assert shutdown(analysis, "wide", required=0.055, **options).hydrants_short == ["HN", "B"]


def test_the_fire_service_gets_the_hydrants_and_nothing_on_customers(files):
    job = "shutdown", "spur", "--customers", files / "c.csv", "--duration", "2:00"
    rows = list(csv.DictReader(io.StringIO(command(files, *job, "--table", "hydrants", "--format", "csv"))))
    assert [(row["id"], row["state"], row["until"]) for row in rows] == [
        (id, "out", "02:00") for id in ("HS", "HX")
    ]
    command(files, *job, "--table", "hydrants", "-o", files / "list.xlsx")
    command(files, *job, "--fire-notice", "-o", files / "notice.html")
    command(files, *job, "--table", "hydrants", "-o", files / "list.html")
    assert (files / "list.html").read_bytes() == (files / "notice.html").read_bytes()
    sheets = str([list(sheet.values) for sheet in openpyxl.load_workbook(files / "list.xlsx")])
    for text in (sheets, (files / "notice.html").read_text("utf-8")):
        assert "HS" in text and not any(word in text for word in ("ACCOUNT-7", "Mrs Private", "c.csv"))
    command(files, *job, "-o", files / "pack.html")
    assert "Tell the fire service" in (files / "pack.html").read_text("utf-8")
    with pytest.raises(WdnvvError, match="without a hydrant file"):
        open_project(files / "m.inp").shutdown("spur", fire_notice=True)


def test_hydrants_stay_on_their_pipes_in_a_changed_network_and_in_a_project(files):
    project = open_project(files / "m.inp", hydrants=files / "h.csv")
    project.changed("twin narrow", "resize spur 50mm").save(files / "p.wdnvv")
    rows = open_project(files / "p.wdnvv").fire_flow().to_dict()["hydrants"]
    assert by_id(rows, "pipe") == {"HW": "wide", "HN": "narrow", "HS": "spur", "B": None, "HX": "spur"}
    assert [row["id"] for row in rows if row["meets_required"] is False] == ["HS"]
