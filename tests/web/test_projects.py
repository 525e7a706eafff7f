"""The page, the command line and Python give the same result for one project."""

import json
import shlex

import pytest

import wdnvv_core
from layouts.projects import command_for, project_of, view_of
from layouts.view import DEFAULTS
from tests.core.project.sample import COLUMNS, FILES, records_of, write_sample
from tests.test_released import wdnvv
from wdnvv_core.project.archive import archive_bytes, read_archive
from wdnvv_core.studies.declared import STUDIES

METHODS = {"day": "through_the_day", "validation": "validate", "new-valves": "new_valves", "ranking": "rank"}
COMMANDS = {"ranking": "rank"} | {s.name: s.command or s.name for s in STUDIES if s.command is not None}
CASES = {
    "the defaults": ({}, []),
    "other settings": (
        {
            **{"time": 7200, "measure": "pulse", "horizon": 50.0, "min_diameter": 0.1, "show": "pipes"},
            **{"min_pressure": 41.0, "duration": "2", "budget": 9000.0, "valve_count": 2, "starts": 2},
            **{"failed_valves": "V5", "force_out": "P1", "draws": 8, "repair_hours": 3.0},
        },
        [
            *("--time", "02:00", "--measure", "pulse", "--horizon", 50, "--min-diameter", 100, "--no-mains"),
            *("--min-pressure", 41, "--duration", "2 h", "--budget", "9k", "--count", 2, "--starts", 2),
            *("--failed-valves", "V5", "--force-out", "P1", "--draws", 8, "--repair-hours", 3),
        ],
    ),
}


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample"))


@pytest.fixture(scope="module")
def tokens(server):
    return {key: server.upload(text, name, key) for key, (name, text) in FILES.items()}


@pytest.fixture(scope="module", params=CASES)
def case(request, paths, tokens):
    """The page's view and the saved project, each made from the files as its own users would."""
    chosen, flags = CASES[request.param]
    saved = paths["network"].with_name(f"{request.param}.wdnvv")
    records = [word for key, path in records_of(paths).items() for word in (f"--{key}", path)]
    command = "project", paths["network"], *records, "--columns", COLUMNS, "--link", "P3", *flags
    assert wdnvv(*command, "--with-customers", "-o", saved)[0] == 0
    return tokens | {"register_columns": COLUMNS, "pipe": "P3"} | chosen, saved


def from_page(server, study, view):
    studies = {} if study == "ranking" else {study: view}
    return json.loads(server.ask(f"download/{study}.json", **view, studies=studies)[1])


def from_command(*arguments):
    status, text = wdnvv(*arguments, "--format", "json")
    assert status == 0
    return json.loads(text)


@pytest.mark.parametrize("study", COMMANDS)
def test_one_project_gives_one_result_by_all_three_routes(study, case, server):
    view, saved = case
    in_python = getattr(
        wdnvv_core.open_project(saved), METHODS.get(study, study.replace("-", "_"))
    )().to_dict()
    assert from_command(COMMANDS[study], saved) == json.loads(json.dumps(in_python))
    assert from_page(server, study, view) == json.loads(json.dumps(in_python))


@pytest.mark.parametrize("study", ["what-if", "plan"])
def test_changes_give_one_result_by_all_three_routes(study, paths, tokens, server, monkeypatch):
    changes, options = ["twin P9", "# peak 2", "resize P3 150mm"], {"Loop": ["pipe N1 J3 J7 100mm"]}
    view = tokens | {"register_columns": COLUMNS, "budget": 9000.0, "starts": 1, "tab": study}
    view |= {"changes": "\n".join(changes), "alternatives": [["Loop", *options["Loop"]]]}
    settings = {"columns": COLUMNS, "budget": 9000, "starts": 1, "changes": changes, "options": options}
    project = wdnvv_core.open_project(paths["network"], **records_of(paths), **settings)
    in_python = json.loads(json.dumps(getattr(project, study.replace("-", "_"))().to_dict()))
    assert in_python["changes"] == [changes[0], changes[2]] and from_page(server, study, view) == in_python
    command = command_for(view, {key: path.name for key, path in paths.items()}, project.network)
    monkeypatch.chdir(paths["network"].parent)
    assert from_command(*shlex.split(command)[1:]) == in_python


def test_two_projects_compare_alike_in_the_page_and_in_python(case, server):
    view, saved = case
    project = wdnvv_core.open_project(saved)
    in_python = project.compare(project.with_(time="01:00")).to_dict()
    in_page = server.ask("download/compare.json", **view | {"time": 3600}, studies={"compare": view})[1]
    assert json.loads(in_page) == json.loads(json.dumps(in_python))


@pytest.mark.parametrize("study", COMMANDS)
def test_the_command_that_the_page_offers_gives_what_it_shows(study, case, server, paths, monkeypatch):
    view = {"budget": 2000.0, "valve_count": 10} | case[0] | {"tab": study}
    names = {key: path.name for key, path in paths.items()}
    command = command_for(view, names, wdnvv_core.open_project(paths["network"]).network)
    monkeypatch.chdir(paths["network"].parent)
    assert from_command(*shlex.split(command)[1:]) == from_page(server, study, view)


def test_the_released_defaults_would_give_another_plan(case, paths, capsys):
    records = [word for key, path in records_of(paths).items() for word in (f"--{key}", path)]
    released = from_command("plan", paths["network"], *records, "--columns", COLUMNS, "--budget", 9000)
    assert "For its figures, add --starts 4\n" in capsys.readouterr().err
    assert released["pipes"] != from_command("plan", case[1], "--budget", 9000)["pipes"]
    assert "For its figures" not in capsys.readouterr().err


def test_a_view_comes_back_whole_from_an_archive(paths):
    opened = wdnvv_core.open_project(paths["network"], **records_of(paths))
    old, new = ({key: f"{age}-{key}" for key in paths} for age in ("old", "new"))
    chosen = CASES["other settings"][0] | {"duration": "2 h", "register_columns": COLUMNS, "epsg": 27700}
    chosen |= {"tab": "plan", "camera": [0.5, 0.25, 3.0], "units": "us", "hydraulics": "published"}
    chosen |= {"horizon": "inf", "show": "nodes", "opacity": 0.8, "pipe": "P3", "search": 'a "b"'}

    def view(tokens):
        pinned = {"network": tokens["network"], "time": 3600, "measure": "impulse"}
        return DEFAULTS | tokens | chosen | {"studies": {"compare": pinned}}

    project = project_of(view(old), opened.files, opened.network)
    again = view_of(read_archive(archive_bytes(project, with_customers=True), "x.wdnvv"), new)
    assert view(new)["studies"]["compare"].items() <= again["studies"]["compare"].items()
    assert again | {"studies": {}} == view(new) | {"studies": {}}


@pytest.mark.parametrize(
    "saved", ['{"tab": 7}', '{"camera": [1, 2]}', '{"studies": {"plan": {"time": "x"}}}']
)
def test_a_view_that_was_edited_into_nonsense_costs_only_the_view(saved, paths):
    project = wdnvv_core.open_project(paths["network"], budget=5.0)
    view = view_of(type(project)(project.model, project.settings, view=saved), {"network": "token"})
    assert view == DEFAULTS | {"network": "token", "valves": "ends", "budget": 5.0}
