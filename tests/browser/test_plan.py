"""The break forecast, new valves and the joint plan, on the case that the core's tests work out on paper."""

import re

from playwright.sync_api import expect

from tests.browser.test_shutdowns import attach
from tests.core.studies.renewal.test_new_valves import MODEL, REGISTER
from tests.core.studies.renewal.test_programme import FORK, FORK_REGISTER, FORK_VALVES


def test_new_valves_alone_and_in_the_plan(dashboard, server):
    page = dashboard.open(f"#v=3&network={server.upload(MODEL)}").tab("new-valves")
    expect(page["#study-note"]).to_contain_text("needs the real ones")
    attach(page, "valves", "valves.csv", "link,node\nA,R")
    attach(page, "register", "assets.csv", REGISTER).type("valve_count", 1)
    expect(page["#sentence"]).to_contain_text("a year (52.5%) and remove 52.5% of the risk")
    page["#study-body .ag-row"].first.click()
    expect(page["#study-detail"]).to_contain_text(re.compile(r"4,000 m.*288 m³.*3,000 m.*86.4 m³", re.S))
    assert "New-1,B,J1" in page.download("CSV").path().read_text("utf-8-sig")
    assert page.drag("valve_count-slider", 0.3) >= 2 and page.view()["valve_count"].isdigit()

    page.study("plan").type("valve_cost", 10).type("budget", 110)
    expect(page["#sentence"]).to_contain_text(
        "and adding 1 valve costs £110 and saves 893 m³ of the 1,152 m³"
    )
    assert page.drag("budget-slider", 0.8) >= 2
    printed = page.type("budget", 110).download("Print").path().read_text("utf-8")
    cells = re.findall(r"<t[dh]\b[^>]*>([^<]*)", printed)
    assert cells[5:10] == ["Water not supplied", "1,152 m³", "259 m³", "893 m³", "77.5%"]
    assert {"High Street", "W1", "New-1", "Total", "£100"} <= set(cells)

    attach(page, "register", "corrected.csv", REGISTER.replace("Mill", "Mile"))
    assert (page.view()["budget"], page.view()["valve_cost"]) == ("110", "10")
    page["#study-body .ag-row"].first.click()
    page.press("Force in").settle()
    assert page["#study-body .ag-body-viewport"].bounding_box()["height"] >= 6 * 26
    expect(page.type("budget", 5)["#study-body"]).to_contain_text("The pipes forced in take")
    expect(page.press("Stop forcing")["#sentence"]).to_contain_text("buys no pipe")


def test_the_back_test_and_a_pipes_history_and_that_old_links_have_no_log(dashboard):
    page = dashboard.open("#v=3&network=town&pipe=P1").settle()
    expect(page["#inspector-body .history"]).to_contain_text(re.compile(r"\d breaks? in town-breaks.csv"))
    page.study("breaks")
    expect(page["#sentence"]).to_contain_text("breaks of 2020–2024 on the top tenth")
    expect(page["#curves-key"]).to_contain_text("Most breaks first")
    old = page.load_afresh("#v=2&network=town&tab=breaks")
    expect(old["#study-body"]).to_contain_text("needs a break log")
    assert (old.view()["breaks"], old.view()["rates"]) == ("none", "pooled")


def test_a_programme_by_years_and_trying_its_new_pipes_and_valves(dashboard, server):
    page = dashboard.open(f"#v=3&network={server.upload(FORK)}&starts=1").tab("plan")
    attach(page, "valves", "valves.csv", FORK_VALVES)
    attach(page, "register", "assets.csv", FORK_REGISTER)
    for box, value in {"budget": 700, "years": 2, "setup_cost": 20, "valve_cost": 20}.items():
        page.type(box, value)
    expect(page.type("connection_cost", 1)["#sentence"]).to_contain_text("1 connection costs")
    expect(page["#year-table"]).to_contain_text(re.compile("Doing nothing.*Year 1.*Year 2", re.S))
    printed = page.download("Print").path().read_text("utf-8")
    assert all(text in printed for text in ("Year by year", "Doing nothing", "The new connections"))
    changes = page.press("Try this plan").settle().view()["changes"].splitlines()
    assert changes[0].startswith("pipe N1") and changes[1].startswith("valve ")
