"""Changes in a project and on the command line, and the files that name them."""

import json
import shlex

import pytest

import wdnvv_core
from layouts.projects import command_for, project_of, view_of
from layouts.view import DEFAULTS
from tests.core.changes.reference import flows_of
from tests.core.project.sample import COLUMNS, records_of, write_sample
from tests.test_released import wdnvv
from wdnvv_core.studies.declared import STUDIES

CHANGES = ("twin P9", "# peak 2", "resize P3 150mm", "demand J7 1L/s customers=30")
ON = [CHANGES[0], *CHANGES[2:]]
OPTIONS = {"Loop, east": ("pipe N1 J3 J7 100mm", "# close P5"), "Nothing": ()}


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample"))


@pytest.fixture(scope="module")
def project(paths):
    settings = {"columns": COLUMNS, "link": "P9-twin", "starts": 1, "draws": 4, "count": 1}
    return wdnvv_core.open_project(paths["network"], **records_of(paths), **settings)


@pytest.fixture(scope="module")
def saved(project, paths):
    path = paths["network"].with_name("changed.wdnvv")
    project.changed(*CHANGES).save(path, with_customers=True)
    return path


def as_json(*arguments):
    status, text = wdnvv(*arguments, "--format", "json")
    assert status == 0
    return json.loads(text)


@pytest.mark.parametrize("ending", ["wdnvv", "toml"])
def test_changes_and_options_are_saved_with_those_switched_off(project, tmp_path, ending):
    project.with_(changes=CHANGES, options=OPTIONS).save(path := tmp_path / f"next.{ending}")
    again = wdnvv_core.open_project(path)
    assert (again.changes, again.options, again.network.change_texts) == (CHANGES, OPTIONS, tuple(ON))


@pytest.mark.parametrize(
    "command", ["rank", "strips", *(s.command or s.name for s in STUDIES if s.command is not None)]
)
def test_every_command_adds_to_a_projects_changes_and_names_them(command, saved):
    result = as_json(command, saved, "--change", "valve P6 J3", *["P9"] * (command == "remedies"))
    assert result["changes"] == [*ON, "valve P6 J3"]


def test_none_takes_a_projects_changes_back(saved):
    assert as_json("rank", saved, "--change", "none", "--change", "close P5")["changes"] == ["close P5"]


def test_a_batch_and_a_template_take_changes(paths, saved):
    rows = as_json("batch", paths["network"], saved, "--change", "twin P1", "--measure", "step")["networks"]
    assert sorted(row["pipes"] for row in rows) == [10, 11] and all("twin P1" in row["file"] for row in rows)
    assert "P1-twin" in wdnvv("template", paths["network"], "--change", "twin P1")[1]


@pytest.mark.parametrize("ending", ["csv", "geojson", "html", "txt"])
def test_exports_and_printed_pages_name_the_changes(project, tmp_path, ending):
    project.changed(*CHANGES).shutdown("P1").save(path := tmp_path / f"job.{ending}")
    assert all(text in path.read_text("utf-8") for text in ON)


def test_every_route_writes_the_same_model_and_epanet_gives_our_flows(project, saved, tmp_path):
    changed = project.changed(*CHANGES)
    assert wdnvv("what-if", saved, "-o", tmp_path / "a.inp") == (0, "")
    changed.save(tmp_path / "b.inp")
    changed.what_if().save(tmp_path / "c.inp")
    [data] = {(tmp_path / f"{name}.inp").read_bytes() for name in "abc"}
    theirs, analysis = flows_of(data, tmp_path, hours=0), changed.analyze()
    ours = dict(zip(analysis.network.links.ids, 1000 * analysis.point.flow, strict=True))
    assert {link: flows[0] for link, flows in theirs.items()} == pytest.approx(ours, abs=1e-3)


def test_the_users_own_model_is_never_written_over(paths, capsys):
    before = paths["network"].read_bytes()
    assert wdnvv("what-if", paths["network"], "--change", "twin P9", "-o", paths["network"])[0] == 2
    assert paths["network"].read_bytes() == before and "Choose another name" in capsys.readouterr().err


def test_against_takes_the_other_projects_own_records_and_changes(project, saved, tmp_path):
    earlier = project.with_(customers=1000).changed("peak 1.2")
    earlier.save(tmp_path / "earlier.wdnvv")
    result = as_json("what-if", saved, "--against", tmp_path / "earlier.wdnvv")
    assert result["before"] == earlier.what_if().to_dict()["after"]
    assert result["after"] == project.what_if(*CHANGES).to_dict()["after"]
    assert result["conclusion"] == project.what_if(*CHANGES, against=earlier).conclusion


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--change", "twin P99"], "The change 'twin P99'"),
        (["--change", "resize P9 150"], "unit"),
        (["--change", "pipe P1 J3 J7 100mm"], "already a link's"),
        (["--change", "close P1"], "'close P1' leaves the network unsolvable"),
        (["--change", ""], "must start with one of"),
        (["--option", "twin P9"], "--option cannot be"),
        (["--option", "A=close P1"], "In the option 'A'"),
    ],
)
def test_a_bad_change_gets_one_message(paths, capsys, flags, message):
    assert wdnvv("what-if", paths["network"], *flags) == (2, "")
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_the_page_keeps_changes_and_its_command_has_those_on_screen(project):
    alternatives = [[name, "\n".join(lines)] for name, lines in OPTIONS.items()]
    view = DEFAULTS | {"network": "token", "changes": "\n".join(CHANGES), "alternatives": alternatives}
    stored = project_of(view, {"network": project.model}, project.network)
    assert (stored.changes, stored.options) == (CHANGES, OPTIONS)
    assert view_of(stored, {"network": "token"}) == view | {"valves": "ends"}
    for shown, expected in ((view, ON), (view | {"before": True}, [])):
        words = shlex.split(command_for(shown, {"network": "model.inp"}, project.network))
        assert [words[at + 1] for at, word in enumerate(words) if word == "--change"] == expected


def test_a_batch_goes_on_past_a_file_that_cannot_take_a_change(paths, tmp_path):
    (folder := tmp_path / "models").mkdir()
    text = paths["network"].read_text()
    (folder / "a.inp").write_text(text.replace("P1 ", "Q1 "))
    (folder / "b.inp").write_text(text.replace("Duration 24:00", "Duration 24:00\nStart ClockTime 7 am"))
    (damaged := tmp_path / "c.wdnvv").write_text("not a zip")
    flags = "--change", "twin P1", "--measure", "step", "--clock", "09:00"
    a, b, c = as_json("batch", folder, damaged, *flags)["networks"]
    assert "P1" in a["error"] and "damaged" in c["error"] and (b["error"], b["pipes"]) == (None, 10)
    alone = as_json("rank", folder / "b.inp", *flags[:2], "--time", "02:00")
    assert b["top_influence"] == alone["pipes"][0]["influence"]
