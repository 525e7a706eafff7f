"""docs/start/walk-through.md, followed word for word. With WDNVV_PICTURES=1 this also takes its pictures."""

import os
import re

import openpyxl
from playwright.sync_api import expect

from tests.browser.test_customers import hover_until
from tests.manual.pictures import save_picture
from tests.networks import ROOT
from tests.servers import serving

DOCS = ROOT / "docs"
_LONG = 300_000


class Reader:
    """Goes through the text from its start, and lets no button or value in it be passed over."""

    def __init__(self, dashboard):
        text = " ".join((DOCS / "start/walk-through.md").read_text("utf-8").split())
        self.left, self.dashboard = text[text.index("## 1.") : text.index("## Your own")], dashboard

    def reads(self, words):
        skipped, found, self.left = self.left.partition(words)
        assert found, f"The walk-through does not go on with: {words}"
        assert not re.search(r"\*\*|`|\.png", skipped), f"Not followed: {skipped}"
        return self.dashboard

    def sees(self, picture, pointing_at=None):
        self.reads(f"(../pictures/{picture})").settle()
        if os.environ.get("WDNVV_PICTURES"):
            self.dashboard.page.mouse.move(0, 0)
            if pointing_at:
                pointing_at.hover()
            save_picture(self.dashboard.settle(), picture)


def test_the_walk_through(visit, tmp_path):
    with serving(tmp_path, outage_cache_mb=100) as server:
        reader = Reader(visit(server.url).open())
        for part in (
            which_mains_matter,
            who_loses_water,
            what_would_fix_it,
            what_to_spend_on,
            can_i_believe_it,
        ):
            part(reader, reader.dashboard["#sentence"])
        reader.left += "The end"
        reader.reads("The end").settle().page.goto("about:blank")


def which_mains_matter(reader, sentence):
    expect(sentence).to_contain_text(
        re.compile("^Beacon main .* re-routes the most water if it is closed.* Without it, tank")
    )
    reader.sees("dashboard.png")
    page = reader.reads("the tank's leads. Click `Works main (P1)` in the list")
    page["#ranking .ag-cell"].filter(has_text="Works main (P1)").click()
    expect(page["#rerouting"]).to_contain_text("tank Beacon-tank gives")
    reader.reads("Press Esc.").page.keyboard.press("Escape")
    reader.reads("Drag **Time horizon T** down to a few seconds, and the works main takes the lead.")
    page.drag("horizon", 0.4, 0.3)
    expect(sentence).to_contain_text(re.compile(r"^Works main \(P1\) re-routes .* first [2-6]\.?\d* s if"))


def who_loses_water(reader, sentence):
    page = reader.reads("Choose **Shutdown**. It starts on `P311`").press("Shutdown")
    expect(sentence).to_contain_text("Shutting pipe P311")
    expect(page[".valves li"].first).to_be_visible()
    reader.sees("shutdown.png")
    reader.reads("Two valves isolate it, and 385 customers lose water, among them a nursing home.")
    expect(sentence).to_contain_text(re.compile("385 customers without water.*2 valves"))
    expect(page["#critical"]).to_contain_text("Nursing Home")

    reader.reads("Click valve 1 on the map")
    before, spot = (
        sentence.inner_text(),
        hover_until(page, f"Valve {page['.valves span'].first.inner_text()}"),
    )
    page.page.mouse.click(*spot)
    expect(sentence).not_to_have_text(before)
    reader.reads("and again to undo that.").settle().page.mouse.click(*spot)
    expect(sentence).to_have_text(before)
    reader.reads("**Restore supply** names a closed valve that would bring most of them back.")
    expect(page["#restore"]).to_contain_text(re.compile(r"Village-BV: 3\d\d customers get water back"))

    reader.reads("type the pipe `P1`, and a **Duration in hours** of `8`.").type("pipe", "P1").type(
        "duration", 8
    )
    expect(page["#study-body .js-plotly-plot"].first).to_be_visible()
    reader.sees("outage.png")
    reader.reads("Press **Play**: after about four hours the tank is empty, and the dry area spreads.")
    page["#play-hours"].click()
    expect(page["#hour-caption"]).to_contain_text(re.compile(r"^10:\d\d · \d{1,2} without water"))
    expect(page["#hour-caption"]).to_contain_text(re.compile(r"^1[1-4]:\d\d · \d,\d{3} without water"))
    sheet = reader.reads("**Print** gives the job pack").download("Print")
    assert "Signature" in sheet.path().read_text("utf-8")
    with (
        reader.reads("**Excel list** the customers to notify.")
        .download("Excel list")
        .path()
        .open("rb") as file
    ):
        assert openpyxl.load_workbook(file, read_only=True).worksheets[0].max_row > 1000
    reader.reads("**Segments** ranks all such shutdowns.").tab("segments")
    expect(page["#study-body[data-shows=segments] .ag-row"].first).to_be_visible(timeout=_LONG)


def what_would_fix_it(reader, sentence):
    page = reader.reads("Go back to **One shutdown** and `P311`").tab("shutdown").type("pipe", "P311")
    expect(sentence).to_contain_text("Shutting pipe P311")
    reader.reads("press **Ways to fix this main**.").press("Ways to fix this main")
    best = page[".proposals > li"].first
    expect(best).to_contain_text(re.compile(r"Network risk[\d.]+% less"), timeout=_LONG)
    reader.sees("remedies.png", pointing_at=best)
    reader.reads("The best is a short connection with valves, which saves 377 customers.")
    expect(best).to_contain_text(re.compile("valves and a connection.*Customers saved377", re.I))

    reader.reads("Press its **Try it**.")
    best.get_by_role("button", name="Try it").click()
    reader.reads("**What if** checks that the town can carry it.")
    expect(sentence).to_contain_text("The network carries")
    reader.reads("Now choose **Shutdown** again.").press("Shutdown")
    expect(sentence).to_contain_text("leaves 8 customers without water")
    reader.sees("fixed.png")
    reader.reads("Only 8 customers lose water. Press B to see the 385 of before.").page.keyboard.press("b")
    expect(sentence).to_contain_text("leaves 385 customers without water")
    reader.reads("press **Edit** and **Clear** to take the change back.").press("Edit").press("Clear")
    expect(page["#changes-bar"]).to_be_hidden()


def what_to_spend_on(reader, sentence):
    page = reader.reads("Choose **Plan**, and drag **Budget** or type `2M`.").press("Plan")
    expect(sentence).to_contain_text(re.compile("^Renewing"), timeout=_LONG)
    assert page.drag("budget-slider", 0.6, 0.6) >= 1
    expect(page.type("budget", "2M")["#sentence"]).to_contain_text(re.compile(r"costs £(1,9\d\d|2,000),"))
    reader.sees("plan.png")
    reader.reads("The curve shows what the same money would buy by the usual rules.")
    expect(page["#study-body"]).to_contain_text("Oldest first")
    printed = reader.reads("**Print** gives the page for the board.").download("Print")
    assert "Customer-hours" in printed.path().read_text("utf-8")
    reader.reads("**New valves** shows where").tab("new-valves")
    expect(sentence).to_contain_text("as much as renewing", timeout=_LONG)


def can_i_believe_it(reader, sentence):
    reader.reads("Choose **Checks**, and then **Break forecast**.").tab("breaks")
    expect(sentence).to_contain_text(re.compile(r"^Fitted to 2005–\d+, .* breaks of \d+–2024"))
