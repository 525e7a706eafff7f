"""Every result plots itself, shows in a notebook, becomes a GeoDataFrame and saves itself."""

import json

import geopandas
import pandas as pd
import pytest

import wdnvv_core
from tests.core.project.sample import COLUMNS, records_of, write_sample
from tests.networks import base_with
from tests.test_released import wdnvv

RESULTS = {
    **{name: {} for name in ("rank", "strips", "through_the_day", "response", "closures", "segments")},
    **{name: {} for name in ("plan", "new_valves", "breaks", "validate")},
    "shutdown": {"link": "P9", "duration": 3600},
    "robustness": {"draws": 5},
}


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample"))


@pytest.fixture(scope="module")
def project(paths):
    return wdnvv_core.open_project(paths["network"], **records_of(paths), columns=COLUMNS, starts=1)


@pytest.mark.parametrize("method", [*RESULTS, "compare", "batch"])
def test_every_result_draws_shows_and_saves_itself(method, project, paths, tmp_path):
    if method == "compare":
        result = project.compare(project.with_(measure="impulse"))
    elif method == "batch":
        result = wdnvv_core.batch(paths["network"], measures="step")
    else:
        result = getattr(project, method)(**RESULTS[method])
    figure = result.plot()
    assert figure.layout.title.text and any(len(trace.x) for trace in figure.data)
    assert "<table>" in result._repr_html_() and "Private" not in result._repr_html_()
    result.save(tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text())["conclusion"] == result.conclusion


def test_the_map_draws_each_pipe_once_and_the_leader_strongest(project):
    ranking = project.rank(scale="head")
    lines = [trace for trace in ranking.plot().data if trace.mode == "lines"]
    assert sum(pd.notna(trace.x).sum() for trace in lines) == 2 * 9
    widest = max(lines, key=lambda trace: trace.line.width)
    assert ranking.top_pipes[0] == "P2" and (widest.x[1], widest.y[1], widest.x[2]) == (0, 300, 400)


@pytest.mark.parametrize("ending", ["csv", "geojson", "html"])
def test_save_writes_what_the_command_writes(ending, project, tmp_path):
    project.save(tmp_path / "town.wdnvv", with_customers=True)
    assert wdnvv("plan", tmp_path / "town.wdnvv", "-o", tmp_path / f"command.{ending}")[0] == 0
    project.plan().save(tmp_path / f"python.{ending}")
    assert (tmp_path / f"python.{ending}").read_bytes() == (tmp_path / f"command.{ending}").read_bytes()


def test_places_come_in_the_projects_coordinate_system(project):
    frame = project.rank(epsg=3857).to_geopandas().set_index("id")
    assert frame.crs.to_epsg() == 3857 and frame.geometry["P9"].wkt == "LINESTRING (800 0, 1050 0)"
    assert set(project.new_valves(count=2).to_geopandas().geom_type) == {"Point"}
    with pytest.raises(wdnvv_core.SettingsError):
        project.strips().to_geopandas()


def test_frames_are_records_and_are_saved_with_the_project(project, paths, tmp_path):
    frames = {key: pd.read_csv(path) for key, path in records_of(paths).items()}
    places = project.network.nodes.xy[[project.network.nodes.ids.index(j) for j in frames["customers"].node]]
    points = geopandas.points_from_xy(*places.T)
    frames["customers"] = geopandas.GeoDataFrame(frames["customers"].drop(columns="node"), geometry=points)
    project.with_(**frames, columns=COLUMNS).save(tmp_path / "town.wdnvv", with_customers=True)
    again = wdnvv_core.open_project(tmp_path / "town.wdnvv")
    columns = ["id", "cost", "break_rate", "lost_volume"]
    by_id = [
        each.plan().to_pandas()[columns].sort_values("id", ignore_index=True) for each in (again, project)
    ]
    pd.testing.assert_frame_equal(*by_id)
    assert again.shutdown("P1").customers_without_water == 30


def test_an_id_stays_text_in_a_figure_and_in_a_notebook(tmp_path):
    (tmp_path / "a.inp").write_text(base_with("", "P2 ", "<b>x "))
    ranking = wdnvv_core.analyze(tmp_path / "a.inp").rank()
    assert "<b>x" not in ranking._repr_html_() + str(ranking.plot().to_dict())
    assert "&lt;b&gt;x" in ranking._repr_html_()
