"""The job pack on paper, and the job in the page. The network is that of test_shutdowns.py."""

import re

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from app import cli
from tests.networks import DATA

MODEL = (DATA / "shutdown.inp").read_text()
LOCATION = "2.5 m from the kerb, in the footpath opposite no. 20 at the corner of the lane by the old chapel"
_MILLIMETRE = 96 / 25.4
_LINES = """cells => cells.map(cell => {
  const range = document.createRange();
  range.selectNodeContents(cell);
  return range.getClientRects().length;
})"""


@pytest.mark.parametrize(("paper", "width"), [("A4", 210), ("Letter", 216)])
def test_seven_valves_with_long_addresses_print_whole_on_two_pages(browser, tmp_path, paper, width):
    links = "".join(
        f"[JUNCTIONS]\nX{k} 0 0\n[PIPES]\nL{k} A X{k} 50 100 120\nM{k} X{k} B 500 100 120\n" for k in range(5)
    )
    places = "".join(f"X{k} {1010 + 10 * k} {40 - 20 * k}\n" for k in range(5))
    (tmp_path / "m.inp").write_text(MODEL.replace("[END]", f"{places}{links}[END]"))
    rows = [f"L{k},X{k}" for k in range(5)] + ["main,R", "feed,B"]
    rows = [f'SV-00{k}519-NORTH,{row},Booster Road,"{LOCATION}"' for k, row in enumerate(rows)]
    (tmp_path / "v.csv").write_text("\n".join(["id,link,node,Street,Location", *rows]))
    arguments = (
        "shutdown",
        tmp_path / "m.inp",
        "feed",
        "--valves",
        tmp_path / "v.csv",
        "-o",
        tmp_path / "p.html",
    )
    assert CliRunner().invoke(cli, list(map(str, arguments))).exit_code == 0

    with browser.new_page(viewport={"width": round((width - 28) * _MILLIMETRE), "height": 1000}) as page:
        page.goto((tmp_path / "p.html").as_uri())
        page.emulate_media(media="print")
        assert page.locator("#valves .id").evaluate_all(_LINES) == [1] * 7
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        expect(page.locator("#valves tbody tr").first).to_contain_text(LOCATION)
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2


def test_a_new_job_inherits_nothing_and_may_be_a_valve(dashboard, server):
    model = MODEL.replace("[END]", "[PIPES]\ntie A C 100 150 120 0 Closed\n[END]")
    page = dashboard.open(f"#v=3&network={server.upload(model)}&tab=shutdown&pipe=spur&open=tie")
    expect(page["#shut-subject"]).to_have_text("Shutting pipe spur with tie opened")
    printed = page.type("date", "2027-03-12").type("description", "<i>Burst").download("Print")
    assert all(text in printed.path().read_text("utf-8") for text in ("12 March 2027", "&lt;i&gt;Burst"))

    expect(page.type("pipe", "feed@B")["#shut-subject"]).to_have_text("Shutting valve feed@B")
    assert not {"open", "date", "description"} & page.view().keys()
    assert "step-open" not in page.download("Print").path().read_text("utf-8")

    # The valves at A and B are 500 m apart, in a network 1,700 m wide whose middle is at 850.
    page["#zoom-to-valves"].click()
    x, _, zoom = map(float, page.view()["camera"].strip("[]").split(","))
    assert x == pytest.approx((1250 - 850) / 1700, abs=1e-3) and 2 < zoom < 1700 / 500
