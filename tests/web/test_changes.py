"""The server's side of trying changes: the view's keys, the caches, the colours and a newer model."""

import json
import os

import numpy as np
import pytest

import wdnvv_core
from layouts.view import parse_view
from tests.networks import base_with, path_of
from tests.servers import RefusedError, run_wdnvv, serving
from wdnvv_core import WdnvvError

CHANGES = "pipe N1 J3 J7 150mm 400m\n# close P1\ntwin P1"


@pytest.fixture(scope="module")
def network(server):
    return server.upload(base_with(""))


def test_studies_follow_the_changes_but_a_pinned_view_keeps_its_own():
    studies = {name: {"network": "x", "changes": "close P5"} for name in ("plan", "compare", "what-if")}
    flat = {"network": "x", "changes": CHANGES, "studies": studies}
    on = ("pipe N1 J3 J7 150mm 400m", "twin P1")
    for before, shown in ((False, on), (True, ())):
        view = parse_view(flat | {"before": before})
        assert (view.changes, view.tried) == (shown, on)
        followed = {name: each.changes for name, each in view.studies.items()}
        assert followed == {"plan": shown, "compare": ("close P5",), "what-if": on}
    assert parse_view(flat).with_changes(()) == parse_view(flat | {"before": True})
    assert parse_view({"network": "x", "changes": "# close P1"}) == parse_view({"network": "x"})


@pytest.mark.parametrize(
    "keys",
    [{"changes": ["twin P1"]}, {"before": "yes"}, {"alternatives": {"A": "x"}}, {"alternatives": [["A"]]}],
)
def test_a_damaged_link_is_refused(keys):
    with pytest.raises(WdnvvError):
        parse_view({"network": "x"} | keys)


@pytest.mark.parametrize("layer", ["influence", "flow", "pressure"])
@pytest.mark.parametrize("colours", ["log", "linear", "rank"])
def test_before_and_after_share_one_scale_that_spans_both(server, network, layer, colours):
    view = {"network": network, "changes": CHANGES, "layer": layer, "colours": colours, "horizon": 100}
    server.ask("open", **view, before=True)
    before, after = (server.data("frame", **view, before=side) for side in (True, False))
    assert before["legend"]["ticks"] == after["legend"]["ticks"]
    values, shades = (np.r_[before[key], after[key]] for key in ("values", "shades"))
    on_scale = shades < 33
    rising = np.diff(shades[on_scale][np.argsort(values[on_scale])].astype(int))
    assert (rising <= 0).all() if layer == "pressure" else (rising >= 0).all()
    assert not np.array_equal(before["values"][:7], after["values"][:7])


@pytest.mark.parametrize("has_coordinates", [True, False])
def test_no_change_moves_the_map(server, has_coordinates):
    text = base_with("") if has_coordinates else base_with("").partition("[COORDINATES]")[0]
    view = {"network": server.upload(text), "changes": "pipe N1 J1 J7 150mm 400m\ntwin P2\ntwin P7"}
    before, after = (server.data("open", **view, before=side) for side in (True, False))
    assert (before["frame"], before["extent"]) == (after["frame"], after["extent"])
    assert np.array_equal(before["xy"], after["xy"]) and after["pipeCount"] == before["pipeCount"] + 3


@pytest.mark.parametrize("study", ["shutdown", "plan", "what-if"])
def test_a_study_with_records_gives_what_python_does_on_either_side(server, network, study, tmp_path):
    texts = {
        "network": base_with(""),
        "valves": "link,node\nP9,J6\nP3,J2\nP6,J6\n",
        "customers": "node,count\nJ7,40\nJ3,9\n",
        "register": "id,break rate,cost\n" + "".join(f"P{k},0.{k},{k}00\n" for k in range(1, 10)),
    }
    for kind, text in texts.items():
        (tmp_path / f"{kind}.{'inp' if kind == 'network' else 'csv'}").write_text(text)
    paths = {path.stem: path for path in tmp_path.iterdir()}
    view = {kind: server.upload(path.read_text(), path.name, kind) for kind, path in paths.items()}
    view |= {"pipe": "P9", "budget": 900.0}
    project = wdnvv_core.open_project(paths.pop("network"), **paths, link="P9", budget=900.0)
    for before in (False, True):
        shown = project if before and study != "what-if" else project.changed(*CHANGES.splitlines())
        route = f"download/{study}.json"
        in_page = server.ask(route, **view, changes=CHANGES, before=before, studies={study: view})[1]
        assert json.loads(in_page) == json.loads(
            json.dumps(getattr(shown, study.replace("-", "_"))().to_dict())
        )


@pytest.mark.parametrize("route", ["ranking.html", "shutdown.html", "plan.html", "what-if.html"])
def test_printed_pages_name_the_changes(server, network, route):
    view, name = {"network": network, "pipe": "P3"}, route.removesuffix(".html")
    studies = {} if name == "ranking" else {name: view}
    for before in (False, True):
        page = server.ask(f"download/{route}", **view, changes=CHANGES, before=before, studies=studies)[1]
        assert (b"twin P1" in page) == (not before or name == "what-if") and b"close P1" not in page


def test_the_changed_model_is_the_same_whichever_side_is_shown(server, network):
    files = [
        server.ask("download/changed.inp", network=network, changes=CHANGES, before=b)[1]
        for b in (True, False)
    ]
    assert files[0] == files[1] and b"P1-twin" in files[0]
    assert server.ask("download/changed.inp", network=network)[1] == base_with("").encode()


def test_a_refusal_names_the_change(server, network):
    with pytest.raises(RefusedError, match=r"'resize P2 150'.*no unit"):
        server.ask("open", network=network, changes="twin P1\nresize P2 150")


@pytest.mark.parametrize(("change", "kept"), [("twin P1", "twin P1"), ("twin P9", "# twin P9")])
def test_a_newer_model_takes_the_changes_over_or_switches_them_off(server, network, change, kept):
    newer = server.upload(base_with("").replace("P9 ", "P90 "))
    view = {"network": network, "changes": change, "alternatives": [["A", "twin P2"]]}
    body = json.dumps({"client": server.name, "slot": "open", "view": view, "successor": newer}).encode()
    while (answer := server.request("_wdnvv/successor", body, Content_Type="application/json"))[0] == 202:
        pass
    patch, notes = (json.loads(answer[2])[key] for key in ("patch", "notes"))
    assert (patch["changes"], patch["alternatives"]) == (kept, view["alternatives"])
    assert ("no pipe 'P9'" in " ".join(notes)) == (kept != change)


@pytest.mark.slow
def test_serve_opens_with_changes_after_the_projects_own_and_refuses_a_bad_one(tmp_path):
    wdnvv_core.open_project(path_of("base")).changed("twin P1").save(saved := tmp_path / "tried.wdnvv")
    with serving(tmp_path, saved, "--change", "peak 1.2", "--change", "close P5") as started:
        assert json.dumps("twin P1\npeak 1.2\nclose P5").encode() in started.request("_dash-layout")[2]
    environment = os.environ | {"WDNVV_DATA_DIR": str(tmp_path / "data"), "WDNVV_PORT": "0"}
    refused = run_wdnvv("serve", saved, "--no-browser", "--change", "twin P99", env=environment, timeout=120)
    assert refused.returncode == 2 and b"no pipe 'P99'" in refused.stderr
