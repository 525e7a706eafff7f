import hashlib
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.networks import solved
from tests.reference.plain_epanet import plain_run
from wdnvv_core import analyze
from wdnvv_core.cli import cli
from wdnvv_core.examples.town.model import town_files
from wdnvv_core.hydraulics import solve
from wdnvv_core.network.segments import find_segments
from wdnvv_core.reading.records.valves import load_valves
from wdnvv_core.reading.source import EXAMPLES, example_companions, example_path


@pytest.mark.slow
def test_the_program_makes_the_files_that_the_command_writes(tmp_path):
    folder = tmp_path / "new" / "demo"
    assert CliRunner().invoke(cli, ["example", str(folder)]).exit_code == 0
    made = town_files()
    assert [name for name in made if (folder / name).read_bytes() != made[name].encode()] == []
    assert {path.name for path in folder.iterdir()} == {*made, "town.toml", "town.wdnvv"}


def test_epanet_itself_opens_the_town_and_runs_it_to_our_flows():
    network = solved("town").network
    for point in solve(network, [0, 12 * 3600, 24 * 3600]):
        with plain_run(example_path("town"), network) as run:
            np.testing.assert_allclose(run.run_to(point.time).flow, point.flow, atol=1e-5)


@pytest.mark.slow
def test_wntr_opens_the_town_as_the_same_model():
    import wntr

    model = wntr.network.WaterNetworkModel(str(example_path("town")))
    assert (model.num_pipes, model.num_tanks, model.options.time.start_clocktime) == (2572, 2, 7 * 3600)
    np.testing.assert_allclose(analyze(model).pipes.flow, solved("town").pipes.flow, atol=1e-6)


def test_the_command_keeps_a_file_that_the_user_changed(tmp_path):
    (tmp_path / "town-register.csv").write_text("mine")
    assert CliRunner().invoke(cli, ["example", str(tmp_path)]).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_town_is_healthy_all_day():
    analysis = solved("town")
    network, pipes = analysis.network, slice(EXAMPLES["town"])
    assert (network.pipe_count, analysis.warnings) == (EXAMPLES["town"], [])
    assert "synthetic" in network.title
    points = solve(network, range(0, 86401, 3600))
    assert not [note for point in points for note in point.notes if note.level != "info"]
    pressure = np.array([point.head - network.nodes.elevation for point in points])
    junctions, levels = pressure[:, ~network.nodes.fixed_head], pressure[:, -2:]
    assert 20 < junctions.min() < junctions.max() < 75
    assert max(np.abs(point.flow[pipes] / network.links.area[pipes]).max() for point in points) < 1.5
    assert (levels.min(axis=0) > 1).all() and (np.ptp(levels, axis=0) > 2.5).all()
    assert (levels[-1] >= levels[0]).all()
    valves = load_valves(network, example_companions("town")["valves"])
    assert [note.level for note in valves.notes] == ["info"]


def test_it_shows_what_the_manual_says():
    analysis = solved("town")
    early, late = (analysis.rank(horizon=horizon, scale="closure") for horizon in (3, 60))
    assert set(early.top_pipes) <= {"P1", "P2", "P3", "P4"}
    assert late.top_pipes == ["P275"]
    assert analysis.network.pipe_ids[late.largest_single_feed] == "P311"


@pytest.mark.parametrize(
    ("choice", "count", "digest"),
    [("ends", 5156, "72a37a27524a"), ("n-1", 3098, "8fded508943d"), (None, 1634, "1d4782ce6d72")],
)
def test_its_valve_ids_and_segment_numbers_are_as_released(choice, count, digest):
    """The digests are of the last release, whose town had no boundary valves."""
    network = solved("town").network
    found = find_segments(network, load_valves(network, choice or example_companions("town")["valves"]))
    assert network.always_closed.nonzero()[0].tolist() == list(range(2578, 2582))
    released = [found.of_link[:2578].tolist(), found.of_node.tolist(), found.valves.ids[:count]]
    assert hashlib.sha256(json.dumps(released).encode()).hexdigest()[:12] == digest
