"""What a stranger meets: the opening answer, its scale, the presets, and what the browser remembers."""

import csv
import json
import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

import wdnvv_core
from tests.browser.driver import NET3, as_number
from tests.networks import path_of, solved
from tests.servers import serving


def test_it_opens_on_the_closure_scale_and_the_papers_is_one_click_away(dashboard):
    ranking = solved("town").rank(scale="closure", horizon=float("inf"))
    leaders = [f"{main['name']} ({main['id']})" for main in ranking.to_dict()["mains"][:5]]
    dashboard.open()
    assert [dashboard.row(row)[1] for row in range(5)] == leaders
    expect(dashboard["#sentence"]).to_contain_text(re.compile(r"It carries \d+ L/s. Without it, tank"))
    expect(dashboard["#strips .caption"].first).to_contain_text(re.compile("leads? for the first .*, then "))
    assert not re.search(r"per\s(m|ft)\b|T_max|×10", dashboard["#page"].inner_text())
    largest = ranking.analysis.network.pipe_ids[ranking.largest_single_feed]
    dashboard["#supply"].click()
    assert dashboard.view()["pipe"] == largest and dashboard.view()["v"] == "3"
    expect(dashboard.pick("scale", "1 m of head loss")["#score"]).to_contain_text(re.compile("per (m|ft)"))


def test_a_main_is_selected_whole_with_its_rerouting(dashboard):
    dashboard.open().type("search", "P3")
    expect(dashboard["#inspector h2"]).to_have_text("Works main (P1) 4 pipes")
    expect(dashboard["#ranking .chosen"]).to_contain_text("Works main (P1)")
    expect(dashboard["#rerouting"]).to_contain_text("reservoir Works gives 118 L/s less")
    expect(dashboard.press("P4")["#inspector h2"]).to_contain_text("Pipe P4")
    assert dashboard.view()["show"] == "pipes"


def test_the_insignificant_pipes_are_reached_from_their_count_lit_and_exported(dashboard):
    count = solved("town").figures()["insignificant_pipes"]
    expect(dashboard.open()["#supply"]).to_contain_text("customers")
    before, sketch = dashboard.pixels(), dashboard["#signal"].inner_html()
    assert dashboard.press(f"{count} pipes").view()["show"] == "insignificant"
    assert dashboard.pixels() != before
    rows = list(csv.DictReader(dashboard.download("CSV").path().read_text("utf-8-sig").splitlines()))
    customers = [int(row["dependent_customers"]) for row in rows]
    assert len(rows) == count and customers == sorted(customers, reverse=True) and rows[0]["id"] == "P311"
    assert [dashboard.row(k)[:2] for k in range(5)] == [[rows[k]["id"], str(customers[k])] for k in range(5)]
    dashboard["#ranking .ag-row[row-index='0']"].click()
    expect(dashboard["#inspector"]).to_contain_text(f"single feed of {customers[0]} customers")
    expect(dashboard["#signal"]).to_contain_text("No effect of pipe P311")
    assert "Effect of Beacon main" in sketch

    dashboard.open("#v=3&network=Net3&show=insignificant&customer_count=50000")
    expect(dashboard["#supply"]).to_contain_text(re.compile(r"about [\d,]+ customers"))
    expect(dashboard.open("#v=3&network=Net3&show=insignificant")["#supply"]).to_contain_text("gpm")


def test_a_network_opens_on_its_own_timing_whatever_the_last_one_had(dashboard):
    dashboard.open().type("delay-box", "259").load(path_of("Net1"))
    ranking = solved("Net1").rank(scale="closure").of_mains()
    view, telling = dashboard.view(), ranking.opening_horizon()
    assert view["delay"] == "0" and telling <= float(view["horizon"]) <= 1.1 * telling


def test_time_of_day_takes_every_key_and_typing_and_back_returns_to_the_last_section(dashboard):
    dashboard.open("#v=3&network=Net3")["#time [role=slider]"].focus()
    for _ in range(10):
        dashboard.page.keyboard.press("ArrowRight", delay=30)
    expect(dashboard["#time-box"]).to_have_value("10:00")
    assert dashboard.view()["time"] == "36000"
    assert dashboard.type("time-box", "2:30 pm").view()["time"] == "52200"
    expect(dashboard.type("time-box", "tea")["#message"]).to_contain_text("“tea” is not a time of day")
    expect(dashboard.tab("check")["#message"]).to_be_hidden()
    dashboard.page.go_back()
    expect(dashboard["#ranking"]).to_be_visible()
    expect(dashboard["#time-box"]).to_have_value("14:30")


def test_a_link_to_a_shutdown_shows_it_unless_it_was_saved_with_another_map(dashboard):
    expect(dashboard.open("#v=3&network=Net1&tab=shutdown&pipe=10")["#sentence"]).to_contain_text(
        "Shutting pipe 10"
    )
    expect(dashboard["#horizon"]).to_be_hidden()
    saved = dashboard.choose("layer", "Influence").page.url.removeprefix(dashboard.url)
    dashboard.open(NET3).open(saved)
    expect(dashboard["#sentence"]).to_contain_text("the most water")
    expect(dashboard["#study-body"]).to_contain_text("Shutting pipe 10")


def test_the_first_screen_leads_to_the_critical_mains_and_to_a_mains_remedies(dashboard):
    view = dashboard.open("#v=3&network=Net1&pipe=111").press("Ways to fix this main").view()
    assert (view["tab"], view["layer"]) == ("remedies", "remedies")
    expect(dashboard["#sentence"]).to_contain_text(f"break in {view['pipe']}")
    assert dashboard.tab("ranking").press("Which mains are critical?").view()["tab"] == "segments"


def test_the_papers_hydraulics_selects_its_scale(dashboard):
    dashboard.open().load(path_of("base")).tab("check").pick("hydraulics", "As published")
    assert dashboard.view()["scale"] == "head"


def test_a_version_1_link_keeps_its_scale_in_the_view_and_in_its_studies(dashboard):
    pinned = {"network": "Net3", "time": 0, "horizon": 5, "delay": 1, "pulse_length": 1, "scale": "head"}
    closures = {"network": "Net3", "min_pressure": None, "closure_pipes": ""}
    studies = quote(json.dumps({"compare": pinned, "closures": closures}))
    dashboard.open(f"{NET3}&tab=compare&layer=change&studies={studies}")
    analysis = solved("Net3")
    expected = wdnvv_core.compare(analysis.rank(horizon=5, delay=1, pulse_length=1), analysis.rank())
    expect(dashboard[".conclusion"]).to_have_text(expected.conclusion)
    expect(dashboard["#section-influence"]).to_have_attribute("aria-current", "true")
    assert (dashboard.view()["v"], dashboard.view()["scale"]) == ("3", "head")
    dashboard.page.reload()
    expect(dashboard[".conclusion"]).to_have_text(expected.conclusion)


def test_presets_sine_lines_and_columns(dashboard):
    analysis = solved("ky4")
    dashboard.open("#v=2&network=ky4&units=metric").press("Settled")
    settling = analysis.rank(scale="closure").strips().settling_horizon
    assert settling <= float(dashboard.view()["horizon"]) <= 1.1 * settling
    expect(dashboard["#settling"]).to_be_visible()
    assert dashboard.press("First seconds").view()["horizon"] == "3"
    assert "horizon" not in dashboard.press("Default").view()

    dashboard.pick("measure", "Sine").type("period-box", "5 s")
    sine = analysis.rank("sine", period=5, scale="closure")
    assert as_number(dashboard.row(0)[2]) == pytest.approx(1000 * sine.influence.max(), rel=5e-3)
    expect(dashboard["[data-parameter=period] .current .segment"].first).to_be_visible()
    expect(dashboard["#pulse-length"]).to_be_hidden()
    expect(dashboard.pick("least", "Top ten")["#strips polyline"]).to_have_count(10)
    dashboard["#strips .ranked [data-pipe]"].first.click()
    expect(dashboard["#inspector img"]).to_have_attribute("alt", "The pipe's gain against period")

    dashboard.menu("more-columns").pick("columns", "Diameter").page.keyboard.press("Escape")
    diameter = analysis.network.links.diameter[sine.leaders[0]]
    assert as_number(
        dashboard.settle()["#ranking [row-index='0'] [col-id=diameter]"].inner_text()
    ) == pytest.approx(1000 * diameter, rel=5e-3)


def test_theme_and_units_are_remembered_but_a_link_decides(dashboard):
    dashboard.open(NET3).menu("display").pick("theme", "Dark").pick("units", "L/s")
    for link, unit in (("", "L/s"), ("#v=2&network=Net1", "L/s"), (NET3, "gpm")):
        expect(dashboard.load_afresh(link)["html"]).to_have_attribute("data-theme", "dark")
        expect(dashboard["#score"]).to_contain_text(unit)


def test_presenting_keeps_the_strips_and_restores_the_settings(dashboard):
    before, keyboard = dashboard.open().view(), dashboard.page.keyboard
    dashboard["#present"].press("Enter")
    expect(dashboard["#controls"]).to_be_hidden()
    cursor = "document.querySelector('[data-parameter=pulse_length] .cursor').getBoundingClientRect().x"
    place, painted = dashboard.pick("sweep", "Pulse length").page.evaluate(cursor), dashboard.paints()
    dashboard.press("Play").page.wait_for_function("count => paints.length > count + 5", arg=painted)
    dashboard.page.wait_for_function(f"place => {cursor} !== place", arg=place)
    assert dashboard["#swept"].evaluate("bar => bar.value") > 0
    keyboard.press("Escape")
    expect(dashboard["#controls"]).to_be_visible()
    assert dashboard.view() == before


def test_the_page_renews_itself_when_the_server_is_back(visit, tmp_path):
    with serving(tmp_path, path_of("base")) as first:
        dashboard = visit(first.url).open().type("horizon-box", 100)
        before = dashboard.row(0)
    dashboard["#horizon-box"].fill("1")
    dashboard["#horizon-box"].press("Enter")
    expect(dashboard["#message"]).to_contain_text("does not answer")
    expect(dashboard["html"]).to_have_class(re.compile("offline"))
    with serving(tmp_path, path_of("base"), port=first.url.rstrip("/").rpartition(":")[2]):
        expect(dashboard["#message"]).to_be_hidden()
        expected = 1000 * solved("base").rank(horizon=1, delay=0, scale="closure").influence.max()
        assert dashboard.settle().row(0) != before
        assert as_number(dashboard.row(0)[2]) == pytest.approx(expected, rel=5e-3)
    dashboard.errors[:] = [error for error in dashboard.errors if "ERR_CONNECTION" not in error]
