"""The study around the flows: marks, words, the command, maps, drafts, resuming and workers."""

import json

import numpy as np
import pytest

import wdnvv_core
from tests.networks import BASE, base_with, from_text, path_of, solved, streets
from tests.servers import output_of
from wdnvv_core.base.display import SYSTEMS
from wdnvv_core.hydraulics.newton import InstantSolver
from wdnvv_core.outages.cache import OutageCache
from wdnvv_core.studies.fire_flow import draws, survey
from wdnvv_core.studies.fire_flow.study import fire_flow_of

MARKED = (
    "[JUNCTIONS]\nDry 0 1\nHigh 60 0.1\nWide 0 0\n[PIPES]\nA J1 Dry 9 99 99 0 Closed\nB J1 High 9 99 99\n"
)
MARKED += "C R1 Wide 10 600 130"


def rows_of(result):
    return {row["id"]: row for row in result.to_dict()["junctions"]}


def test_junctions_without_a_number_are_marked_and_counted_apart():
    result = wdnvv_core.fire_flow(from_text(base_with(MARKED)), required=0.02)
    rows = rows_of(result)
    assert next(iter(rows)) == "J7" and list(rows)[-3:] == ["Wide", "Dry", "High"]
    assert [rows[name]["status"] for name in ("Dry", "High")] == ["no_supply", "under_residual"]
    for column in ("flow_at_junction", "available_flow", "limited_by", "at_least", "meets_required"):
        assert rows["Dry"][column] is rows["High"][column] is None
    assert rows["Dry"]["static_pressure"] is None and 0 < rows["High"]["static_pressure"] < 14
    assert [rows["Wide"][key] for key in ("available_flow", "at_least", "limited_by")] == [0.315, True, None]
    assert result.sentence(SYSTEMS["metric"]).startswith("3 of 8 junctions fall short of 20 L/s at 14 m.")
    assert result.conclusion.endswith("1 has no supply and 1 is under 14 m already.")
    assert "High" in result.own_warnings()[0]
    assert rows_of(result.with_required(0.31545))["Wide"]["meets_required"]  # 5,000 gpm


@pytest.mark.parametrize("solves_below", [0, 0.012])
def test_a_solve_that_fails_gives_no_number(solves_below, monkeypatch):
    by_epanet = draws.DrawSolver.by_epanet
    monkeypatch.setattr(InstantSolver, "needs_epanet", lambda *_: True)
    monkeypatch.setattr(
        draws.DrawSolver,
        "by_epanet",
        lambda s, d: by_epanet(s, d) if max(d.values()) < solves_below else None,
    )
    result = wdnvv_core.fire_flow(from_text(BASE))
    numbered = [name for name, row in rows_of(result).items() if row["available_flow"] is not None]
    assert numbered == ["J7"] * bool(solves_below)  # its 6.7 L/s lie among the draws that can be solved
    assert result.to_dict()["junctions_failed"] == 7 - len(numbered)
    assert "could not be solved" in result.conclusion and "J1, J2" in result.own_warnings()[0]


def test_another_required_flow_needs_no_solve(monkeypatch):
    result, expected = (wdnvv_core.fire_flow(solved("base"), required=flow) for flow in (None, 0.035))
    monkeypatch.setattr(survey, "solve_baseline", None)
    assert result.with_required(0.035).to_dict() == expected.to_dict()
    assert expected.to_dict()["junctions_short"] == 4 and result.to_dict()["junctions_short"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": ["J77"]}, "no junction 'J77'"),
        ({"nodes": ["P1"]}, "That is a link"),
        ({"nodes": ["R1"]}, "tank or reservoir"),
        ({"nodes": [7]}, "IDs are text"),
        ({"nodes": []}, "No junctions were chosen"),
        ({"required": 20}, "0.315 m³/s in Python"),
        ({"required": float("nan")}, "required flow must be"),
        ({"residual": -1}, "residual pressure must be"),
        ({"residual": "14"}, "must be a number"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(wdnvv_core.SettingsError, match=message):
        wdnvv_core.fire_flow(solved("base"), **options)


def test_the_command_takes_litres_and_writes_a_map():
    options = "fire-flow", path_of("base"), "--nodes", "J7,J2", "--required", 20, "--residual", 20, "--format"
    expected = wdnvv_core.fire_flow(solved("base"), nodes=["J2", "J7"], required=0.02, residual=20).to_dict()
    assert json.loads(output_of(*options, "json"))["junctions"] == expected["junctions"]
    features = json.loads(output_of(*options, "geojson"))["features"]
    assert [each["geometry"]["coordinates"] for each in features] == [[1050, 0], [400, 300]]
    assert [each["properties"]["meets_required"] for each in features] == [False, True]


def test_gdal_reads_the_shapefile(tmp_path):
    import pyogrio

    result = wdnvv_core.fire_flow(from_text(base_with(MARKED)), required=0.02)
    result.save(tmp_path / "fire.zip")
    info = pyogrio.read_info(tmp_path / "fire.zip")
    assert (info["geometry_type"], info["features"]) == ("Point", 10)


def test_drafts_come_and_a_cancelled_run_goes_on_where_it_was(tmp_path, monkeypatch):
    analysis, drafts, searched, find_limits = from_text(streets(200)), [], [], survey.find_limits
    whole = wdnvv_core.fire_flow(analysis)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    monkeypatch.setattr(survey, "_DRAFT_INTERVAL_S", 0)
    monkeypatch.setattr(survey, "find_limits", lambda s, n, t: searched.extend(n) or find_limits(s, n, t))

    def cancel(stage, done):
        if done > 0.3:
            raise wdnvv_core.WdnvvError("Stopped.")

    with OutageCache(tmp_path / "outages", 2**20).in_use():
        with pytest.raises(wdnvv_core.WdnvvError, match="Stopped"):
            fire_flow_of(analysis, progress=cancel, so_far=drafts.append)
        assert 0 < len(searched) < len(whole.junctions) == len(searched) + drafts[-1].waiting
        assert fire_flow_of(analysis).to_dict() == whole.to_dict()
        assert sorted(searched) == whole.junctions.tolist()
        assert (fire_flow_of(analysis, residual=20).flows.available_flow <= whole.flows.available_flow).all()
        assert len(searched) == 2 * len(whole.junctions)
    assert drafts[0].waiting > drafts[-1].waiting and "the first" in drafts[0].conclusion
    assert np.isnan(drafts[0].flows.available_flow).sum() == drafts[0].waiting


@pytest.mark.slow
def test_processes_and_a_cluster_give_the_same_flows(monkeypatch):
    import distributed

    analysis = from_text(streets(300))
    alone = wdnvv_core.fire_flow(analysis).to_dict()
    monkeypatch.setattr("wdnvv_core.base.parallel._WORTH_PROCESSES", 0)
    assert wdnvv_core.fire_flow(analysis).to_dict() == alone
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(**options, protocol="tcp://", host="127.0.0.1") as cluster:
        assert wdnvv_core.fire_flow(analysis, scheduler=cluster.scheduler_address).to_dict() == alone
