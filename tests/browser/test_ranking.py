"""The main job: open a network, move a slider, read the ranking."""

import re

import pytest
from playwright.sync_api import expect

import wdnvv_core
from tests.browser.driver import EXAMPLE, NET3, as_number
from tests.networks import BASE, base_with, path_of, solved
from tests.servers import ranked_by_command
from wdnvv_core.base.display import number
from wdnvv_core.base.units import FLOW_UNITS

TIMES = ("horizon", "delay", "pulse_length")


def times(dashboard):
    return [float(dashboard[f"#{name}-box"].input_value()) for name in ("horizon", "delay", "pulse-length")]


def test_dragging_repaints_before_release_and_ends_on_the_commands_value(dashboard):
    dashboard.open(NET3).load(path_of("L-TOWN")).pick("measure", "Pulse, held").press("Zoom in")
    expect(dashboard["#network"]).to_have_text("L-TOWN.inp")
    camera = dashboard.view()["camera"]
    for slider, share in (("horizon", 0.97), ("delay", 0.93), ("pulse-length", 0.4)):
        before, strips = dashboard.pixels(), dashboard["#strips"].inner_html()
        assert dashboard.drag(slider, share, seconds=2) >= 3
        assert dashboard.pixels() != before and dashboard["#strips"].inner_html() != strips
        view = dashboard.view()
        timing = [f"--{key.replace('_', '-')}={view[key]}" for key in TIMES if key in view]
        for index, pipe in enumerate(
            ranked_by_command(path_of("L-TOWN"), "--measure=pulse", *timing)["pipes"][:5]
        ):
            rank, name, influence, _ = dashboard.row(index)
            assert (rank.rstrip("="), name) == (str(pipe["rank"]), pipe["id"])
            assert as_number(influence) == float(f"{1000 * pipe['influence']:.3g}")
    assert dashboard.view()["camera"] == camera


def test_a_push_keeps_the_time_watched_and_typed_times_that_fit_are_obeyed(dashboard):
    dashboard.open(NET3 + "&horizon=400")
    expect(dashboard["#pulse-length-box"]).to_be_disabled()
    dashboard.pick("measure", "Pulse, held").type("delay-box", 100).type("pulse-length-box", "50 s")
    dashboard.drag("delay", 0.95, 0.3)
    horizon, delay, _ = times(dashboard)
    assert delay > 400 and horizon - delay == pytest.approx(300)
    shown = dashboard["[data-parameter=horizon] h2 span"].inner_text()
    assert as_number(shown.removesuffix(" s")) == horizon
    assert times(dashboard.type("horizon-box", "2 min")) == [120, 60, 50]
    assert times(dashboard.type("horizon-box", "2 h").type("delay-box", 1800)) == [7200, 1800, 50]
    assert times(dashboard.type("pulse-length-box", "1 h 40 min")) == [7800, 1800, 6000]
    assert times(dashboard.type("delay-box", "2,500")) == [8500, 2500, 6000]
    assert times(dashboard.type("pulse-length-box", "10,5")) == [8500, 2500, 10.5]
    for text in ("soon", "-1", "5 furlongs", "1 h 30", "soon"):
        assert times(dashboard.type("horizon-box", text)) == [8500, 2500, 10.5]
        expect(dashboard["#message"]).to_contain_text(f"“{text}” is not")
    expect(dashboard.press("Endless horizon")["#signal"]).to_contain_text("without end")
    assert times(dashboard.press("Endless horizon").settle()) == [8500, 2500, 10.5]
    assert times(dashboard.type("delay-box", "").type("pulse-length-box", "")) == [8500, 2125, 1275]
    assert times(dashboard.type("horizon-box", ""))[0] == pytest.approx(0.9 * solved("Net3").t_max, rel=1e-3)


def test_a_short_time_watched_shows_in_the_boxes(dashboard):
    dashboard.open(NET3 + "&horizon=1800.0312345&delay=1800")
    assert times(dashboard)[:2] == [1800.031, 1800]


def test_the_headline_is_whole_in_narrow_windows(dashboard):
    page, usual = dashboard.open("#v=3&network=town&horizon=260&delay=0").page, dashboard.page.viewport_size
    expect(dashboard["#sentence"]).to_contain_text("goes short")
    try:
        for width in (768, 1024, 1280):
            page.set_viewport_size({"width": width, "height": 768})
            for part in ("#sentence", "#meaning"):
                assert dashboard[part].evaluate("part => part.scrollHeight - part.clientHeight") <= 1
    finally:
        page.set_viewport_size(usual)


def test_a_comma_that_may_be_decimal_is_refused(visit, server):
    dashboard = visit(server.url, locale="de-DE").open(NET3).type("horizon-box", "1,500")
    expect(dashboard["#message"]).to_contain_text("“1,500” is not")
    assert times(dashboard.type("horizon-box", "1,5 h"))[0] == 5400


def test_a_dropped_file_opens_and_a_refused_one_changes_nothing(dashboard):
    dashboard.open(NET3).page.evaluate(
        """text => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "dropped.inp"));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        BASE,
    )
    expect(dashboard["#network"]).to_have_text("dropped.inp")
    before = dashboard.settle().pixels()
    dashboard.upload(path_of("duplicate_pipe"))
    expect(dashboard["#message"]).to_contain_text(
        re.compile("duplicate_pipe.inp was not opened. Line 23.*'P4'")
    )
    assert dashboard.settle().pixels() == before
    opened = solved("base").rank(horizon=float(dashboard.view()["horizon"]), delay=0)
    assert dashboard.row(0)[:3] == ["1=", "P2", number(1000 * opened.influence.max())]


def test_an_upload_survives_a_reload_until_it_is_deleted(dashboard):
    link = dashboard.open(NET3).load(path_of("base")).page.url
    dashboard.page.reload()
    expect(dashboard["#network"]).to_have_text("base.inp")
    dashboard.choose("network", "Net1").choose("network", "base.inp")
    expect(dashboard["#inventory"]).to_contain_text("9 pipes")
    dashboard.page.once("dialog", lambda dialog: dialog.accept())
    dashboard.press("Delete")
    expect(dashboard["#message"]).to_contain_text("was deleted from the server")
    dashboard.settle().page.goto(link)
    expect(dashboard["#message"]).to_contain_text("not on the server")
    expect(dashboard["#network"]).to_contain_text(EXAMPLE)


def test_map_table_and_strips_select_together(dashboard):
    dashboard.open(NET3).load(path_of("base"))
    box = dashboard["#map"].bounding_box()
    dashboard.page.mouse.move(
        box["x"] + box["width"] - 80,
        y := box["y"] + (box["height"] - 54) / 2 + (box["width"] - 52) * 150 / 1550,
    )
    expect(dashboard["#tooltip"]).to_contain_text("single feed of 1 junction with 1.5 L/s")
    before = dashboard.pixels()
    dashboard.page.mouse.click(box["x"] + box["width"] - 80, y)
    expect(dashboard["#inspector"]).to_contain_text("single feed of 1 junction with 1.5 L/s")
    expect(dashboard["#ranking .chosen"]).to_contain_text("P9")
    assert dashboard.settle().pixels() != before

    dashboard["#ranking .ag-row[row-index='1']"].click()
    expect(dashboard["#inspector"]).to_contain_text(re.compile("Pipe P4.*300 m.*150 mm.*Tied with P2P7"))
    expect(dashboard["#strips .segment.selected"].first).to_contain_text("Pipe P2")
    horizon = times(dashboard)[0]
    dashboard["[data-parameter=horizon] [data-measure=impulse]"].click(position={"x": 40, "y": 8})
    assert dashboard.view()["measure"] == "impulse" and times(dashboard)[0] < horizon / 2


def test_search_sort_and_nodes(dashboard):
    dashboard.open(NET3).type("search", "123")
    expect(dashboard["#inspector h2"]).to_contain_text("Pipe 123")
    assert "camera" in dashboard.view() and dashboard["#ranking .ag-row"].count() == 1
    dashboard.press("Go to node 123")
    expect(dashboard["#inspector h2"]).to_have_text("Junction 123")
    dashboard.type("search", "")["#ranking .ag-header-cell[col-id=note]"].click()
    most = solved("Net3").rank().to_pandas().nlargest(1, "dependent_demand").iloc[0]
    assert (
        dashboard.settle().row(0)[1] == most["id"]
        and dashboard.row(0)[3] == f"single feed, {number(most['dependent_demand'] / FLOW_UNITS['GPM'])} gpm"
    )
    dashboard["#ranking .ag-header-cell[col-id=note]"].click()
    assert dashboard.pick("show", "Nodes").row(0)[1] == solved("Net3").rank().top_nodes[0]


def test_scale_filter_time_units_and_least(dashboard):
    dashboard.open(NET3).pick("scale", "Valve partly shut").menu("filter").type("max_diameter", 12).pick(
        "stagnant", "Leave out"
    )
    dashboard.menu("display").pick("units", "L/s").page.keyboard.press("Escape")
    dashboard["#time [role=slider]"].press("ArrowRight")
    expect(dashboard["#time-box"]).to_have_value("01:00")
    only = wdnvv_core.PipeFilter(max_diameter=0.3048, stagnant="exclude")
    ranking = solved("Net3", time="01:00").rank(scale="throttle", only=only)
    assert dashboard.settle().row(0)[1:3] == [
        ranking.top_pipes[0],
        f"{1000 * ranking.influence[ranking.leaders[0]]:.3g}",
    ]
    expect(dashboard["#strips .current .segment"].filter(has_text=ranking.top_pipes[0]).first).to_be_visible()
    last = ranking.strips(least=True).bands["horizon"]["step"][-1].pipes[0]
    segment = dashboard.pick("least", "Last")["[data-parameter=horizon] .current .segment"].last
    expect(segment).to_have_attribute("data-pipe", ranking.analysis.network.pipe_ids[last])


def test_model_check_and_a_network_without_loops(dashboard):
    dashboard.open(NET3).tab("check").pick("hydraulics", "As published")
    expect(dashboard["#message"]).to_contain_text("2 pumps")
    expect(dashboard["#hydraulics input:checked"]).to_have_value("epanet")
    dashboard.load(path_of("decimal_comma"))
    expect(dashboard["#check-body .repair"]).to_have_text(re.compile(r"Line \d+: A decimal comma"))
    dashboard.tab("ranking").load(path_of("simplenet"))
    expect(dashboard["#sentence"]).to_contain_text("no loops")
    expect(dashboard["#horizon-box"]).to_be_disabled()
    expect(dashboard.tab("validation")["#study-note"]).to_contain_text("no loops")


def test_users_text_stays_text(dashboard, tmp_path):
    evil = "<b>x</b><img/src=x>"
    path = tmp_path / "<i>=1+1 é.inp"
    path.write_text(base_with("[TIMES]\nDuration 1", "P2 ", f"{evil} ", "Two loops", "<u>title</u>"))
    dashboard.open(NET3).load(path).type("search", evil)
    for part in ("#sentence", "#ranking", "#inspector h2", "#strips"):
        expect(dashboard[part]).to_contain_text(evil)
    expect(dashboard["#network"]).to_have_text(path.name)
    expect(dashboard.tab("check")["#check-body"]).to_contain_text("<u>title</u>")
    expect(dashboard.study("day")["#study-body .legendtext"].first).to_have_text(evil)
    dashboard.study("validation")
    dashboard[".js-plotly-plot"].first.evaluate(
        "plot => Plotly.Fx.hover(plot, [{ curveNumber: 0, pointNumber: 1 }])"
    )
    expect(dashboard[".hovertext"]).to_have_text(f"Pipe {evil}")
    assert dashboard["img[src=x]"].count() == 0
    assert dashboard.download("Ranking (CSV)").suggested_filename == "i_1_1_é-ranking.csv"
