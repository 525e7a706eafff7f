"""Every study's page in the cases that leave it little to show, and a new study added by the docs' recipe."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import product

import pytest
from plotly.io.json import to_json_plotly

from callbacks.routes import pack
from layouts.report.document import report_html
from layouts.shell.frame import frame_data
from layouts.studies.declared import PAGES
from layouts.studies.renewal.records import LOG_FILE
from layouts.view import parse_view
from tests.networks import ROOT, base_with, from_text, path_of
from tests.reference.splitting import valves_at
from tests.servers import serving
from wdnvv_core import WdnvvError
from wdnvv_core.base.progress import silent
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.network.geometry import map_geometry

TREE = """[RESERVOIRS]\nR 50\n[JUNCTIONS]\nA 0 1\nB 0 2\n[PIPES]\nP1 R A 100 100 100\nP2 A B 100 100 100
[OPTIONS]\nUnits LPS\n[TIMES]\nDuration 2"""
LOOPED = base_with("[TIMES]\nDuration 0:20")


def with_files(page, view, network, valves):
    """New valves need real ones, and the forecast a log."""
    extras = {"valves": valves}
    if page.study.name == "new-valves":
        extras["valves"] = valves_at([(0, int(network.links.start[0]))])
    if page.study.name == "breaks":
        log = "pipe,date\n" + "".join(
            f"P{1 + k % 3 // 2},{2000 + k % 12}-06-{1 + k // 12:02}\n" for k in range(150)
        )
        extras["breaks"] = LOG_FILE.read(
            log.encode(), "log.csv", network, *LOG_FILE.arguments(view), "none"
        ).value
    return replace(view, extras=extras)


def finished(page, result, ranking, view):
    """After the second job, if the page has one for this result."""
    look = page.running.job and page.selection.look and page.selection.look(result, view)
    found = {"look": look[0](ranking.analysis, *look[1:], progress=silent)} if look else {}
    return page.running.finish(result, ranking, replace(view, extras=view.extras | found))


def shown(name, text, **keys):
    """All that the tab shows: its panel, the map's sentences and the report, or else its refusal."""
    page, view = PAGES[name], parse_view({"network": "test", "draws": 2, "tab": name, **keys})
    ranking = rank_pipes(from_text(text), view.settings)
    view = with_files(page, view, ranking.analysis.network, "ends")
    try:
        if page.running.job:
            values = page.arguments(ranking, view)
            result = page.running.job(ranking.analysis, **values, progress=silent, so_far=lambda draft: None)
        else:
            result = (
                ranking if page.pins else page.study.compute(ranking, page.arguments(ranking, view), silent)
            )
        result = finished(page, result, ranking, view)
    except WdnvvError as error:
        return f"Refused: {error}"
    for layer in page.layers:
        frame = frame_data(ranking, replace(view, layer=layer.name), result)
        assert frame["layer"] == layer.name and pack(frame).content_length > 0
    report = report_html(ranking, map_geometry(ranking.analysis.network), view, {name: result})
    drawn = to_json_plotly(page.body(result, ranking, view)) + str(report)
    assert not re.search(r"\b(nan|inf)\b", drawn)
    return drawn


@pytest.mark.parametrize("name", PAGES)
def test_an_empty_filter_is_named_in_the_units_on_screen(name):
    found = shown(name, LOOPED, min_diameter=0.254 * 4, units="us")
    refused = "Refused: No pipe passes the filter (min diameter 40 in)."
    assert (found == refused) == (PAGES[name].study.depends_on != "state")
    assert found == refused or not found.startswith("Refused")


@pytest.mark.parametrize("name", PAGES)
def test_a_network_without_loops(name):
    found = shown(name, TREE)
    needs_influence = name in ("response", "validation", "robustness")
    assert found.startswith("Refused") == needs_influence and "no loops" in found


@pytest.mark.parametrize("measure", ["step", "pulse-recovery", "sine"])
@pytest.mark.parametrize("name", PAGES)
def test_an_endless_horizon(name, measure):
    assert not shown(name, LOOPED, horizon="inf", measure=measure).startswith("Refused")


def test_no_script_names_a_study_and_few_files_do():
    scripts = "".join(path.read_text("utf-8") for path in (ROOT / "assets").rglob("*.js"))
    assert [name for name in PAGES if re.search(rf"[\"'`]{name}[\"'`]|studies\.{name}\b", scripts)] == []
    sources = [
        path for folder in ("wdnvv_core", "layouts", "callbacks") for path in (ROOT / folder).rglob("*.py")
    ]
    assert 0 < sum("robustness" in path.read_text("utf-8").lower() for path in sources) <= 6


@pytest.mark.slow
def test_a_study_added_by_the_recipe_has_its_command_tab_and_export(tmp_path):
    for part in ("wdnvv_core", "layouts", "callbacks", "assets"):
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("engine"))
    (tmp_path / "wdnvv_core/engine").symlink_to(ROOT / "wdnvv_core/engine")  # keeps its compiled code
    shutil.copy(ROOT / "app.py", tmp_path)
    recipe = re.findall(
        r"```python\n# (\S+)\n(.*?)```", (ROOT / "docs/develop/extending.md").read_text("utf-8"), re.S
    )
    for (path, code), entry in zip(recipe, ("STUDY", "PAGE"), strict=True):
        (tmp_path / path).write_text(code, "utf-8")
        listing = (tmp_path / path).with_name("declared.py")
        imported = f"from {path.rpartition('/')[0].replace('/', '.')} import fast\n"
        listing.write_text(
            imported + listing.read_text().replace(f"day.{entry},", f"day.{entry}, fast.{entry},")
        )

    command = [sys.executable, str(tmp_path / "app.py")]
    done = subprocess.run(
        [*command, "fast", path_of("base"), "--speed", "0.4", "--format", "csv"], capture_output=True
    )
    expected = from_text(base_with("")).rank().to_pandas().query("velocity > 0.4")["id"]
    assert set(done.stdout.decode().split()) == {"id", *expected} and 0 < len(expected) < 9
    with serving(tmp_path, command=[*command, "serve", "--no-browser", str(path_of("base"))]) as server:
        layout = server.request("_dash-layout")[2].decode()
        assert '"tab-fast"' in layout and '"id":"speed"' in layout
        network = re.search(r"file-\w+", layout)[0]
        view = {"network": network, "tab": "fast", "studies": {"fast": {"network": network, "speed": 0.4}}}
        assert server.ask("download/fast.csv", **view)[1] == done.stdout
        asked = {"id": "studied", "property": "data", "value": {"client": "test", "view": view}}
        call = {
            "output": "study-body.children",
            "outputs": {"id": "study-body", "property": "children"},
            "inputs": [asked, {"id": "studied-again", "property": "data"}],
        }
        panel = server.request(
            "_dash-update-component", json.dumps(call).encode(), Content_Type="application/json"
        )
        assert f"{len(expected)} pipes are fast." in panel[2].decode()


@pytest.mark.parametrize("text", [LOOPED, TREE], ids=["with valves", "without"])
@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if page.running.job])
def test_drafts_can_be_shown_and_the_end_is_the_commands_result(name, text):
    page, drafts = PAGES[name], []
    view = parse_view({"network": "test", "budget": 1, "valve_count": 2, "connection_count": 2})
    ranking = rank_pipes(from_text(text), view.settings)
    view = with_files(page, view, ranking.analysis.network, "n-1")
    values = page.arguments(ranking, view)
    result = page.running.job(ranking.analysis, **values, progress=silent, so_far=drafts.append)
    for draft, layer in product(drafts, page.layers):
        draft, seen = page.running.finish(draft, ranking, view), replace(view, layer=layer.name)
        assert frame_data(ranking, seen, draft)["sentence"] and page.body(draft, ranking, seen)
    log = view.extras.get("breaks") and view.extras["breaks"].by_method["fitted"].rates.history.log
    values = page.study.arguments(values | {"budget": 1, "count": 2, "breaks": log})
    assert (
        finished(page, result, ranking, view).to_dict()
        == page.study.compute(ranking, values, silent).to_dict()
    )
