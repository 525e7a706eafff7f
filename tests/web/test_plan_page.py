"""The plan's page and the board's, on the case that the core's tests work out on paper."""

import re
from dataclasses import replace

import pytest
from plotly.io.json import to_json_plotly

from layouts.studies.declared import ATTACHMENTS, PAGES
from layouts.view import parse_view
from tests.core.studies.renewal.test_new_valves import MODEL, REGISTER
from tests.networks import from_text
from wdnvv_core import SettingsError
from wdnvv_core.base.progress import silent
from wdnvv_core.network.geometry import map_geometry
from wdnvv_core.reading.records.sources import NamedBytes

FILES = {
    "register": "id,breaks,years,cost (£)\nA,10,10,100\nB,5,10,80\nC,5,10,300\nD,20,10,90",
    "valves": "link,node\nA,R",
    "customers": "node,count\nJ1,70\nJ2,10\nJ3,10\nJ4,10",
}
LOG = "pipe,date\n" + "".join(f"{'ADDB'[k % 4]},{2000 + k % 15}-06-{1 + k // 15:02}\n" for k in range(180))
PRICED = FILES | {"register": REGISTER}


def on_page(name, files, time=0, **keys):
    """A study's result by the page's own stages, with its ranking and view."""
    page, view = PAGES[name], parse_view({"network": "test", "tab": name, "time": time, **keys})
    analysis, extras = from_text(MODEL + "[TIMES]\nDuration 24", time=time), {"customers": "none"}
    for key, text in files.items():
        record, ranking = ATTACHMENTS[key], analysis.rank()
        arguments = *record.arguments(view), *(extras[other] for other in record.needs)
        extras[key] = record.read(text.encode(), f"{key}.csv", analysis.network, *arguments).value
    view = replace(view, extras=extras)
    result = page.running.job(analysis, **page.arguments(ranking, view), progress=silent, so_far=None)
    if look := page.selection.look and page.selection.look(result, view):
        view = replace(view, extras=extras | {"look": look[0](analysis, *look[1:], progress=silent)})
    return page.running.finish(result, ranking, view), ranking, view


def printed(plan, view):
    return str(PAGES["plan"].exports.report(plan, map_geometry(plan.budget.network), view))


def rows(html, table):
    lines = re.findall(r"<tr>(.*?)</tr>", re.search(rf'<table id="{table}".*?</table>', html, re.S)[0], re.S)
    heads, *cells = (re.findall(r"<t[dh]\b[^>]*>([^<]*)", line) for line in lines)
    return [dict(zip(heads, each, strict=True)) for each in cells]


@pytest.mark.parametrize(
    ("name", "log", "values"),
    [
        ("plan", False, {}),
        ("plan", True, {"budget": 200, "valve_cost": 10, "force_out": "A", "influence_weight": 0.5}),
        ("plan", True, {"rates": "pooled", "instant": True, "log_years": "2002-2014"}),
        ("new-valves", True, {}),
        ("breaks", True, {}),
    ],
)
def test_the_page_gives_what_the_entry_gives(name, log, values):
    study, files = PAGES[name].study, FILES | ({"breaks": LOG} if log else {})
    result, ranking, _ = on_page(name, files, **values)
    sources = {key: NamedBytes(f"{key}.csv", text.encode()) for key, text in files.items()}
    given = {"starts": 4, "rates": "fitted"} | sources | values
    given = {option.name: given[option.name] for option in study.options if option.name in given}
    assert result.to_dict() == study.compute(ranking, given, silent).to_dict()
    if name == "plan":
        assert (result.budget.amount, result.context()["starts"]) == (
            values.get("budget", 30),
            1 if "instant" in values else 4,
        )


def test_the_boards_page_states_the_budget_and_its_tables_add_up():
    """Four breaks a year leave 100 customers dry for 8 h. B's valve spares 70 of them in three breaks."""
    plan, _, view = on_page("plan", PRICED, budget=105, valve_cost=10, force_in="D", starts=1)
    html = printed(plan, view)
    assert "<dt>Budget</dt><dd>£105</dd>" in html and "<dt>Spent</dt><dd>£100</dd>" in html
    assert "saves 2,160 of the 3,200 customer-hours lost a year, which removes 67.5%" in html
    year = {row["In an average year"]: row["Saved"] for row in rows(html, "yearly")}
    assert next(iter(year.items())) == ("Customer-hours without water", "2,160")
    savings = [(row["Customer-hours saved"], row["Water saved"]) for row in rows(html, "works")]
    assert savings == [("480", "173 m³"), ("1,680", "605 m³"), ("2,160", year["Water not supplied"])]
    totals = [rows(html, table)[-1] for table in ("plan", "new-valves")]
    assert [(row["Customer-hours saved"], row["Water saved"]) for row in totals] == savings[:2]
    assert rows(html, "plan")[0]["Scheme"] == "1 †" and "★" not in html


def test_the_hour_is_said_where_it_is_not_the_first():
    plan, ranking, view = on_page("plan", PRICED, time=14 * 3600, budget=100, starts=1)
    assert plan.conclusion.endswith("Each break is assumed to start at 14:00.")
    assert "Go back to 00:00" in to_json_plotly(PAGES["plan"].body(plan, ranking, view))
    assert "<dt>Breaks start at</dt><dd>14:00</dd>" in printed(plan, view)


def test_forced_pipes_over_the_budget_can_be_released_and_nothing_is_exported():
    plan, ranking, view = on_page("plan", PRICED, budget=100, valve_cost=10, force_in="C", pipe="C")
    assert plan.conclusion == "The pipes forced in take £300, and the budget is £100."
    assert "Stop forcing" in to_json_plotly(PAGES["plan"].selection.detail(plan, view))
    assert "Raise the budget" in to_json_plotly(PAGES["plan"].body(plan, ranking, view))
    for export in (plan.to_dict, plan.context, lambda: printed(plan, view)):
        with pytest.raises(SettingsError, match="forced in take £300"):
            export()
