"""Each study's tab, and presenting."""

import json
import re

from playwright.sync_api import expect

import wdnvv_core
from tests.browser.driver import NET3
from tests.networks import base_with, path_of, solved, streets
from tests.servers import wait_for


def test_closures(dashboard):
    dashboard.open(NET3).study("closures").type("min_pressure", 43.33).study("closures")
    expected = wdnvv_core.closures(solved("Net3"), min_pressure=30.48)
    expect(dashboard["#study-body .conclusion"]).to_contain_text(expected.conclusion)
    expect(dashboard["#sentence"]).to_contain_text("leaves the most demand unmet")
    worst = expected.to_pandas()["id"][0]
    dashboard["#study-body .ag-row[row-index='0']"].click()
    assert dashboard.view()["pipe"] == worst
    cut_off = expected.values["cut_off_junctions"][0]
    expect(dashboard["#study-detail"]).to_contain_text(f"Closing {worst} cuts off {cut_off:.0f} junction")
    assert dashboard.row(0, "#study-body")[4] == ""  # and not a worst drop of 0
    dashboard["#pumps_and_valves label"].click()
    expect(dashboard["#study-body .conclusion"]).to_contain_text("of 119 closures")
    dashboard.type("closure_pipes", "60, 101")
    expect(dashboard["#study-body .conclusion"]).to_contain_text("2 closures")
    assert len(dashboard.download("CSV").path().read_text().splitlines()) == 3
    sentence, drawn = dashboard.settle()["#sentence"].inner_text(), dashboard.pixels()
    dashboard.type("closure_pipes", "nope")
    expect(dashboard["#caution"]).to_contain_text("This is the last result")
    assert (dashboard["#sentence"].inner_text(), dashboard.pixels()) == (sentence, drawn)
    expect(dashboard["#study-note"]).to_contain_text("no pipe, pump or valve 'nope'")


def test_a_studys_layer_follows_the_hour_outside_its_tab(dashboard):
    dashboard.open("#v=1&network=Net3&time=61200").study("closures").tab("ranking")
    dashboard.choose("layer", "Closure: unmet demand")["#time [role=slider]"].press("Home")
    wait_for(lambda: json.loads(dashboard.view()["studies"])["closures"]["time"] == 0)
    expect(dashboard.settle()["#sentence"]).to_contain_text("leaves the most demand unmet")
    expect(dashboard["#caution"]).not_to_have_class(re.compile("amiss"))


def test_a_layer_that_is_missing_or_old_says_so(dashboard, tmp_path):
    (path := tmp_path / "town.inp").write_text(streets(3100))
    dashboard.open(NET3).load(path).tab("closures").type("closure_pipes", "S0")
    expect(dashboard["#sentence"]).to_have_text("What does losing one pipe cost?")
    dashboard.study("closures").tab("ranking").choose("layer", "Closure: unmet demand")
    expect(dashboard["#caution"]).not_to_have_class(re.compile("amiss"))
    dashboard.menu("filter").type("min_length", 1)
    expect(dashboard["#caution"]).to_contain_text("other settings. Run it again")


def test_a_long_study_shows_progress_and_can_be_cancelled(dashboard, tmp_path):
    (path := tmp_path / "town.inp").write_text(streets(12_000))
    dashboard.open(NET3).load(path).tab("closures").press("Run")
    expect(dashboard["#study-progress"]).to_contain_text("Closing pipes")
    expect(dashboard["#study-body .conclusion"]).to_contain_text("of the first")
    dashboard["#study-progress button"].click()
    expect(dashboard["#study-note"]).to_have_text("Cancelled.")
    expect(dashboard["#run"]).to_be_visible()
    assert "of the first" in dashboard.download("Report (HTML, printable)").path().read_text("utf-8")
    expect(dashboard["#study-body:not(.waiting) .conclusion"]).to_contain_text("of the first")
    dashboard.type("closure_pipes", "S0").study("closures")
    expect(dashboard["#study-body .conclusion"]).to_contain_text("1 closure")


def test_through_the_day(dashboard):
    day = wdnvv_core.through_the_day(solved("Net3").rank(scale="throttle"))
    expect(dashboard.open("#v=1&network=Net3&scale=throttle").study("day")[".conclusion"]).to_contain_text(
        day.conclusion
    )
    assert dashboard.row(0, "#study-body")[0] == day.to_pandas()["id"][0]
    dashboard["#day-strip button"].nth(1).click()
    change = next(
        time
        for time, group in zip(day.times, day.lasting_leaders, strict=True)
        if group != day.lasting_leaders[0]
    )
    expect(dashboard["#time-box"]).to_have_value(f"{change // 3600:02}:00")
    dashboard.press("Go to the peak of demand, 23:00")
    expect(dashboard["#time-box"]).to_have_value("23:00")


def test_compare_with_another_upload(dashboard, tmp_path):
    (path := tmp_path / "after.inp").write_text(base_with("[PIPES]\nP10 J7 J5 90 300 120"))
    dashboard.open(NET3).load(path_of("base")).press("Default").study("compare")
    expect(dashboard["#study-body .conclusion"]).to_contain_text("0 rose and 0 fell")
    dashboard.load(path)
    expect(dashboard["#study-body"]).to_contain_text("Pinned: base.inp")
    before = solved("base").rank()
    comparison = wdnvv_core.compare(before, wdnvv_core.analyze(path).rank(**vars(before.timing)))
    expect(dashboard["#study-body .conclusion"]).to_have_text(comparison.conclusion)
    expect(dashboard["#sentence"]).to_contain_text("rank higher than in the pinned view")


def test_response_with_the_nonlinear_overlay(dashboard):
    dashboard.open(NET3).load(path_of("base")).press("Default").type("search", "P5").study("response").type(
        "size", 3
    )
    dashboard["#nonlinear label"].click()
    expected = wdnvv_core.response(solved("base").rank(), "P5", size=3, nonlinear=True)
    expect(dashboard["#study-body .conclusion"]).to_have_text(expected.conclusion)
    expect(dashboard[".legendtext"].nth(1)).to_have_text("Nonlinear simulation")
    dashboard["#map"].press("0")
    assert "camera" not in dashboard.view()
    assert "camera" in dashboard.press("Zoom to the pipe").view()


def test_validation_points_link_to_the_map(dashboard):
    ranking = solved("Net3").rank()
    expect(dashboard.open(NET3).study("validation")[".conclusion"]).to_have_text(
        wdnvv_core.validate(ranking).conclusion
    )
    points = dashboard[".js-plotly-plot"].first.locator(".point")
    box = max((point.bounding_box() for point in points.all()[60:]), key=lambda box: box["x"])
    dashboard.page.mouse.click(box["x"] + 3, box["y"] + 3, delay=60)
    assert ranking.ranks[ranking.analysis.network.pipe_index[dashboard.view()["pipe"]]] <= 4
    expect(dashboard[".js-plotly-plot"].first.locator(".trace").last.locator(".point")).to_have_count(1)


def test_robustness(dashboard):
    dashboard.open("#v=1&network=Net1&draws=10").study("robustness")
    expect(dashboard["#study-body .conclusion"]).to_have_text(
        wdnvv_core.robustness(solved("Net1").rank(), draws=10).conclusion
    )
