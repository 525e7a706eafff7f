"""The guided tour: offered once, true at every step, and leaving the page as it was."""

import json
import re

from playwright.sync_api import expect

from tests.browser.driver import NET3

CLAIMS = {
    "Which mains matter?": ("#sentence", r"^Beacon main .* if it is closed\."),
    "Where would its water go?": ("#inspector h2", "^Works main"),
    "Flows take time to shift": ("#sentence", r"^Works main .* in the first 4 s"),
    "Shut, and opened again": ("#signal", "lasts η"),
    "Does the timing change the answer?": ("#strips .caption >> nth=0", ", then Beacon main"),
    "No influence, yet vital": ("#supply", r"P311, 3\d\d customers"),
    "Who loses water?": ("#sentence", "Shutting pipe P311.* customers without water"),
    "What should we spend on?": ("#study-panel h2:visible", "renew"),
    "Can I believe it?": ("#check-body", "What was read"),
    "What would fix a weak main?": ("#study-panel h2:visible", "fix this main"),
    "Does the fix hurt anything else?": ("#changes-bar", "twin P311"),
    "The village keeps its water": ("#sentence", r"^Shutting pipe P311 leaves \d customers without water"),
}
"""What each step must show. The long studies are not waited for, since they have their own tests."""
_COVERED = """() => {
  const card = document.getElementById("tour").getBoundingClientRect();
  const parts = [...document.querySelectorAll(".toured")].map((part) => part.getBoundingClientRect());
  const apart = (box) => box.right <= card.left || box.left >= card.right
    || box.bottom <= card.top || box.top >= card.bottom;
  return !parts.length || !parts.every(apart) || card.top < 0 || card.bottom > innerHeight;
}"""


def test_the_tour_is_offered_once_shows_what_it_says_and_gives_the_page_back(visit, server):
    dashboard = visit(server.url, size=(1024, 768)).open(f"{NET3}&horizon=400&pipe=123")
    before = dashboard.view()
    stored = dashboard.page.evaluate("localStorage.getItem('wdnvv.tour.v1')")
    assert json.loads(stored) == {"offered": True}
    dashboard.press("Close the inspector").press("Take the five-minute tour")
    for title, (part, claim) in CLAIMS.items():
        expect(dashboard["#tour-title"]).to_have_text(title)
        expect(dashboard[part].first).to_contain_text(re.compile(claim), timeout=120_000)
        assert not dashboard.page.evaluate(_COVERED), title
        dashboard.page.keyboard.press("Enter")
    expect(dashboard["#tour"]).to_be_hidden()
    expect(dashboard["#network"]).to_contain_text("Net3")
    assert dashboard.view() | {"pipe": "123"} == before
    expect(dashboard.load_afresh("")["#tour-offer"]).to_be_hidden()


def test_help_starts_it_present_hides_it_and_escape_ends_it(dashboard):
    before = dashboard.open().type("horizon-box", 77).view()
    dashboard.menu("help").press("Take the guided tour").press("Next").press("Next").press("Back")
    assert dashboard.view()["pipe"] == "P1" and dashboard.view()["horizon"] == "260"
    expect(dashboard.press("Present")["#tour"]).to_be_hidden()
    dashboard.press("Exit")["#tour-next"].press("Escape")
    expect(dashboard["#tour"]).to_be_hidden()
    assert dashboard.view() == before
