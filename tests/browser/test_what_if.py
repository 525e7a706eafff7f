"""Trying changes in the page, from the first click to the changed model and the saved project."""

import json

import pytest
from playwright.sync_api import expect

import wdnvv_core
from tests.networks import base_with

_NODE_ON_SCREEN = """async (id) => {
  const [{ state }, { project, nodeAt }, { legendHeight }] = await Promise.all(
    ["store", "map/projection", "map/legend"].map((name) => import(`/assets/client/${name}.js`)));
  const { clientWidth: width, clientHeight: height } = document.getElementById("map");
  const [x, y] = nodeAt(project(width, height - legendHeight(width)), state.network.nodeIds.indexOf(id));
  return { x, y };
}"""
_FRAME = """async () => {
  const { frame, network } = (await import("/assets/client/store.js")).state;
  return { ticks: frame.legend.ticks, pipes: network.pipeCount, influence: [...frame.influence] };
}"""


def listed(dashboard):
    return dashboard.view().get("changes", "").splitlines()


def fill(dashboard, **boxes):
    for name, text in boxes.items():
        dashboard[f"#change-{name}"].fill(text)
    dashboard.page.keyboard.press("Enter")
    return dashboard.settle()


def test_changes_are_made_flipped_compared_and_taken_away(dashboard, server, tmp_path):
    (model := tmp_path / "base.inp").write_text(base_with(""))
    camera = "[0.1,0,1.2]"
    dashboard.open(f"#v=3&network={server.upload(model.read_text(), model.name)}&show=pipes&camera={camera}")
    page = dashboard.tab("what-if").page
    expect(dashboard["#changes-bar"]).to_be_hidden()

    dashboard.press("New pipe")
    for junction in ("J3", "J7"):
        dashboard["#map"].click(position=page.evaluate(_NODE_ON_SCREEN, junction))
    assert listed(dashboard) == ["pipe N1 J3 J7 150mm"]
    expect(dashboard["#before-after tr"].filter(has_text="Insignificant pipes").first).to_contain_text("21")

    dashboard["#tool-twin"].press("Enter")
    page.keyboard.type("P99\n")
    expect(dashboard["#change-refusal"]).to_contain_text("no pipe 'P99'")
    assert listed(dashboard) == ["pipe N1 J3 J7 150mm"]
    fill(dashboard, link="P2", diameter="100")
    dashboard["#peak"].fill("3")
    expect(dashboard["#sentence"]).to_contain_text("cannot carry")
    dashboard.press("More demand")
    fill(dashboard, junction="J7", flow="0.5", customers="30")
    made = ["pipe N1 J3 J7 150mm", "twin P2 100mm", "demand J7 0.5L/s customers=30", "peak 3"]
    assert listed(dashboard) == made
    expect(dashboard["#change-refusal"]).to_be_hidden()

    dashboard.press("Keep as an option")
    page.get_by_label("Use peak 3").press("Space")
    assert listed(dashboard) == [*made[:3], "# peak 3"]
    expect(page.get_by_label("Use peak 3")).to_be_focused()
    page.keyboard.press("Control+z")
    assert listed(dashboard) == made
    dashboard.press("Redo").settle().press("Remove twin P2 100mm").settle()
    page.get_by_label("Change 1", exact=True).fill("pipe N1 J3 J7 100mm 500m")
    page.keyboard.press("Enter")
    made = ["pipe N1 J3 J7 100mm 500m", made[2], "# peak 3"]
    assert listed(dashboard) == made
    dashboard["#alternative-name"].fill("<b>Loop</b>")
    page.keyboard.press("Enter")
    lengths = dashboard["#options-compared tr"].filter(has_text="Pipe laid").locator("td")
    expect(lengths).to_have_text(["0 m", "790.5 m", "500 m"])  # the hypotenuse of 250 and 300, and P2
    expect(dashboard["#options-compared th"].nth(3)).to_have_text("<b>Loop</b>")

    dashboard.tab("ranking").type("search", "P9")
    seen, after = dashboard.view(), page.evaluate(_FRAME)
    dashboard["#map"].press("b")
    expect(dashboard["#changes-bar"]).to_contain_text("Without your 2 changes")
    before = dashboard.settle().page.evaluate(_FRAME)
    assert (before["pipes"], after["pipes"], before["influence"][8]) == (9, 10, 0)
    assert after["influence"][8] > 0 and before["ticks"] == after["ticks"]
    assert dashboard.view() == seen | {"before": "true"} and seen["pipe"] == "P9"
    dashboard.press("After").settle()

    dashboard.download("Changed model (.inp)").save_as(changed := tmp_path / "changed.inp")
    exported, expected = wdnvv_core.open_project(changed), wdnvv_core.open_project(model).changed(*made)
    assert exported.analyze().point.flow == pytest.approx(expected.analyze().point.flow)
    assert "N1" in exported.network.pipe_ids
    dashboard.download("Save the project (.wdnvv)").save_as(saved := tmp_path / "tried.wdnvv")
    dashboard.open("#v=3&network=Net2").load(saved)
    assert listed(dashboard) == made
    assert [name for name, _ in json.loads(dashboard.view()["alternatives"])] == ["Option 1", "<b>Loop</b>"]


@pytest.mark.slow
def test_the_model_check_warns_of_the_day_on_every_tab(dashboard):
    dashboard.open("#v=3&network=Net1")
    expect(dashboard["#findings"]).to_have_text("")
    dashboard.open("#v=3&network=Net1&changes=peak 2")
    expect(dashboard["#day-warning"]).to_contain_text("tank runs empty")
    dashboard["#day-warning"].click()
    expect(dashboard["#day-notes .warning"].first).to_contain_text("tank runs empty")
    expect(dashboard["#findings"]).not_to_have_text("")
