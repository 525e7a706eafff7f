"""Presenting a study: its map and its charts follow Play, and nothing covers them."""

import pytest

_SEEN = """() => new Promise((done) => {
  const [charts, maps] = [new Set(), new Set()];
  const look = setInterval(() => {
    const chart = document.querySelector("#study-body .js-plotly-plot")?.data;
    if (chart) charts.add(JSON.stringify(chart));
    maps.add(document.getElementById("map").toDataURL());
    const isPlaying = document.getElementById("play").textContent === "Pause";
    if (isPlaying && Math.min(charts.size, maps.size) < 3) return;
    clearInterval(look);
    done({ isPlaying, charts: charts.size, maps: maps.size });
  }, 300);
})"""
_OVERLAPS = """() => [...document.querySelectorAll("#study-body .js-plotly-plot")].map((plot) => {
  const [legend, curves] = [".legend", ".nsewdrag"].map((part) => plot.querySelector(part));
  return legend ? legend.getBoundingClientRect().bottom - curves.getBoundingClientRect().top : 0;
})"""


@pytest.mark.parametrize("study", ["day", "response", "compare"])
def test_play_moves_a_studys_map_and_chart(dashboard, study):
    dashboard.open("#v=3&network=Net1&show=pipes").study(study).press("Present").settle().press("Play")
    seen = dashboard.page.evaluate(_SEEN)
    dashboard.press("Exit")
    assert seen["isPlaying"], seen


def test_legends_leave_an_outages_curves_free(visit, server):
    """In the narrow panel a legend takes two rows, and in the presentation one."""
    dashboard = visit(server.url, size=(1024, 768)).open("#v=3&network=town&pipe=P1&duration=8")
    overlaps = dashboard.study("shutdown").page.evaluate(_OVERLAPS)
    overlaps += dashboard.press("Present").settle().page.evaluate(_OVERLAPS)
    assert len(overlaps) >= 4 and max(overlaps) <= 1
