"""The page for everyone: small screens, fingers, the keyboard, and axe-core's findings."""

import pytest
from playwright.sync_api import expect

from layouts.studies.declared import PAGES
from tests.browser.driver import NET3
from tests.core.studies.renewal.test_new_valves import MODEL
from tests.networks import ROOT, require

AXE = next(
    (path for folder in (ROOT, ROOT.parent) for path in folder.glob("node_modules/axe-core/axe.min.js")), None
)
_CUT_OFF = """() => [
  ...document.querySelectorAll(
    "html, #page > header, [role=tablist], #controls, #meaning, #sentence, #toolbar, #side > div")]
  .filter(part => part.scrollWidth > part.clientWidth + 1
    || (part.scrollHeight > part.clientHeight + 1 && !(innerHeight < 700 && part.matches("#side > div"))))
  .map(part => part.id || part.tagName)"""
_SERIOUS = """async () => {
  const lesser = axe._audit.rules.filter(({ impact }) => impact === "minor" || impact === "moderate");
  const rules = Object.fromEntries(lesser.map(({ id }) => [id, { enabled: false }]));
  return (await axe.run({ resultTypes: ["violations"], selectors: false, rules })).violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 200)}`));
}"""


def test_every_tab_fits_the_window_and_axe_finds_nothing_serious(visit, server):
    require(AXE, "axe-core (npm ci)")
    dashboard = visit(server.url).open("#v=2&network=Net3&draws=2&pipe=275&duration=2")
    dashboard.page.evaluate(AXE.read_text("utf-8"))
    windows = [({"width": 1024, "height": 768}, "dark"), ({"width": 1093, "height": 614}, "light")]
    expect(dashboard["#inspector h2"]).to_contain_text("Pipe 275")
    found, valves = {}, server.upload("link,node\nA,R", "valves.csv", "valves")
    on_other_networks = {
        "new-valves": f"network={server.upload(MODEL)}&valves={valves}",
        "breaks": "network=town",
    }
    for tab in ("ranking", "check", *sorted(PAGES, key=on_other_networks.__contains__)):
        if tab in on_other_networks:  # Net3 has no valves and no log
            dashboard.open(f"#v=3&{on_other_networks[tab]}")
        page = (dashboard.study(tab) if tab in PAGES else dashboard.tab(tab)).page
        for size, theme in windows:
            page.set_viewport_size(size)
            page.emulate_media(color_scheme=theme)
            expect(dashboard["html"]).to_have_attribute("data-theme", theme)
            found[tab, theme] = dashboard.settle().page.evaluate(_CUT_OFF) + page.evaluate(_SERIOUS)
        windows.reverse()  # the next tab starts in the window that it finds
        assert dashboard["#horizon"].is_visible() == (
            tab == "ranking" or (tab in PAGES and PAGES[tab].study.depends_on == "ranking")
        )
    assert {tab: findings for tab, findings in found.items() if findings} == {}


def test_tab_reaches_everything_and_leaves_the_table(dashboard):
    keyboard, reached = dashboard.load_afresh(NET3).page.keyboard, []
    for _ in range(60):
        keyboard.press("Tab")
        reached.append(dashboard.page.evaluate("document.activeElement.closest('[id]:not([id^=ag-])')?.id"))
    wanted = {"section-trust", "tab-day", "export", "network", "measure", "horizon", "map", "search", "least"}
    assert wanted <= set(reached) and reached.count("ranking") == 1
    dashboard["#map"].press("+")
    assert "camera" in dashboard.view()
    dashboard["#ranking .ag-row[row-index='1'] .ag-cell"].first.click()
    for key in ("ArrowDown", "Enter"):
        keyboard.press(key)
    assert dashboard.view()["pipe"] == dashboard.row(2)[1]


def test_a_tablet_by_touch(visit, server):
    dashboard = visit(server.url, size=(768, 1024), has_touch=True, is_mobile=True).open(NET3)
    touch = dashboard.context.new_cdp_session(dashboard.page)

    def swipe(*fingers):
        for kind, step in (("touchStart", 0), *(("touchMove", k) for k in range(1, 6))):
            points = [{"x": x + step * dx / 5, "y": y, "id": k} for k, (x, y, dx) in enumerate(fingers)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        return dashboard.view()

    assert dashboard.page.evaluate("document.documentElement.scrollWidth") == 768
    thumb, box = dashboard["#horizon .dash-slider-thumb"].bounding_box(), dashboard["#map"].bounding_box()
    assert "horizon" in swipe((thumb["x"] + 8, thumb["y"] + 8, -90))
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    assert float(
        swipe((x - 30, y, -30), (x + 30, y, 30))["camera"].strip("[]").split(",")[2]
    ) == pytest.approx(2, rel=0.1)
    dashboard.type("search", "329").page.keyboard.press("Escape")
    assert "pipe" not in dashboard.view()
    dashboard.page.touchscreen.tap(x + 12, box["y"] + (box["height"] - 54) / 2)
    assert dashboard.view()["pipe"] == "329"
