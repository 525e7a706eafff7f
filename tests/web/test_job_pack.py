"""What the job pack tells a crew, read from the page that the command writes."""

import html
import re

import pytest
from typer.testing import CliRunner

from app import cli
from tests.networks import DATA, ROOT

MODEL = (DATA / "shutdown.inp").read_text()
TOWN = ROOT / "wdnvv_core" / "examples" / "town"
VALVES = "id,link,node,Status\nV1,feed,A,Open\nV2,spur,B,Open\nV3,outlet,T,Open\n"


@pytest.fixture
def pack(tmp_path):
    def written(*arguments, model=MODEL, command="shutdown", encoding="utf-8", **records):
        (tmp_path / "m.inp").write_text(model)
        for kind, text in records.items():
            (tmp_path / f"{kind}.csv").write_text(text, encoding)
            arguments += (f"--{kind}", tmp_path / f"{kind}.csv")
        arguments = command, tmp_path / "m.inp", *arguments, "-o", tmp_path / "pack.html"
        done = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        return (tmp_path / "pack.html").read_text("utf-8").partition("</style>")[2]

    return written


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def steps_of(page):
    steps = re.search(r'<ol class="steps">(.*)</ol>', page, re.DOTALL)[1]
    parts = re.split(r'<li id="step-([\w-]+)">', steps)
    return dict(zip(parts[1::2], map(text_of, parts[2::2]), strict=True))


def labels_by_map(page):
    """The labels of the valves that lie within each map."""
    maps = re.findall(r'<svg class="map" viewBox="0 0 (\d+) (\d+)"[^>]*label="([^"]+)">(.*?)</svg>', page)
    badge = r'class="badge" x="([-\d.]+)" y="([-\d.]+)"[^>]*>([^<]+)'
    return {
        title: {
            text for x, y, text in re.findall(badge, svg) if 0 < float(x) < int(w) and 0 < float(y) < int(h)
        }
        for w, h, title, svg in maps
    }


def test_the_villages_feed_with_its_boundary_valve_opened(pack):
    records = {kind: (TOWN / f"town-{kind}.csv").read_text("utf-8") for kind in ("valves", "customers")}
    options = (
        "--open",
        "Village-BV",
        "--duration",
        "02:00",
        "--date",
        "2027-03-12",
        "--description",
        "<b>Leak",
    )
    page = pack("P311", *options, model=(TOWN / "town.inp").read_text(), **records)
    steps = steps_of(page)
    assert list(steps) == ["tell", "open", "close", "work", "reopen", "close-again"]
    assert all("☐" in step for step in steps.values())
    assert "P313@J300" in steps["close"] and "P313@J300" in steps["reopen"]
    assert "Village-BV" in steps["open"] and "Village-BV" in steps["close-again"]
    assert "356 rezoned" in steps["tell"] and re.search("Nursing Home.* rezoned, up to", steps["tell"])
    assert "No critical" not in page and "Friday 12 March 2027" in page and "&lt;b&gt;Leak" in page
    maps = labels_by_map(page)
    assert maps.pop("The job") == set().union(*maps.values()) == {"A", "1", "2", "4"} and len(maps) == 3
    assert (
        page.count('id="scale-bar-site') == 3
        and '"><g transform' in page.split('id="scale-bar-site1')[1][:20]
    )


def test_a_valve_that_the_records_show_closed_is_never_reopened(pack):
    page = pack("feed", valves=VALVES.replace("A,Open", "A,Closed"))
    steps = steps_of(page)
    assert "Close 1 valve" in steps["close"] and "V1" in steps["close"].partition("leave it closed")[2]
    assert "V3" in steps["reopen"] and "V1" not in steps["reopen"]
    assert "1 valve that the records show closed" in page
    steps = steps_of(pack("V1", valves=VALVES.replace("A,Open", "A,Closed")))
    assert "No water normally passes V1" in steps["work"] and "V1" not in steps["reopen"]


def test_a_closed_pipe_is_opened_by_the_valve_that_keeps_it_closed(pack):
    model = MODEL.replace("[END]", "[PIPES]\ntie A C 100 150 120 0 Closed\n[END]")
    valves = VALVES + "V4,spur,C,Open\nV5,tie,C,Closed\nV6,tie,A,Open\n"
    steps = steps_of(pack("spur", "--open", "tie", model=model, valves=valves))
    assert [name for name, step in steps.items() if "V5" in step] == ["open", "close-again"]
    steps = steps_of(pack("spur", model=model, valves=valves))
    assert "V5" in steps["close"].partition("leave it closed")[2] and "V4" in steps["work"]


def test_a_valve_to_replace_a_source_inside_and_guessed_valves(pack):
    page = pack("V3", valves=VALVES)
    steps = steps_of(page)
    assert "V3" in steps["work"] and "V3" not in steps["close"] and "W" in labels_by_map(page)["The job"]
    assert "Isolate tank T at its site" in steps["close"] and "Put tank T back" in steps["reopen"]
    assert "Do not work from this pack" in pack("feed") and "Do not work from" not in page


def test_every_critical_customer_is_printed(pack):
    rows = "".join(f"k{k},C,yes,Clinic {k} Street\n" for k in range(40))
    tell = steps_of(pack("spur", customers=f"id,node,critical,address\n{rows}plain,C,no,Elm Row\n"))["tell"]
    assert len(set(re.findall(r"Clinic \d+ Street", tell))) == 40 and "Elm Row" not in tell


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ("k1,B,yes\nk2,C,no", "No critical customer is affected."),
        ("k1,B,yes\nk2,C,no\nk3,B,PSR-7", "No critical customer is affected."),
        ("k1,B,yes\nk2,C,PSR-7\nk3,B,no", "Possibly critical: its code was not understood. critical: PSR-7"),
        ("k1,B,no\nk2,C,no", "customers.csv marks none"),
        ("k1,B,yes\nk2,C,no\nk3,nowhere,yes", "1 row of customers.csv could not be placed"),
        (None, "there is no customer file"),
    ],
)
def test_an_all_clear_rests_on_nothing_unknown(pack, rows, verdict):
    records = {"customers": f"id,node,critical\n{rows}\n"} if rows else {}
    tell = steps_of(pack("spur", "--duration", "01:00", **records))["tell"]
    assert verdict in tell
    assert ("No critical" in tell) == verdict.startswith("No critical")


def test_a_critical_customer_whom_the_model_leaves_dry_anyway_is_still_told(pack):
    model = MODEL.replace("[END]", "[JUNCTIONS]\nH 79 0\n[PIPES]\nrise C H 100 100 120\n[END]")
    tell = steps_of(pack("spur", model=model, customers="id,node,critical\nhill,H,yes\n"))["tell"]
    assert "hill no water" in tell and "No critical" not in tell


def test_office_notes_are_only_in_the_appendix(pack):
    valves = VALVES.replace("Status", "Status,Street").replace("Open", "Open,Église") + "V1,feed,A,Open,x\n"
    crew, office = pack("feed", "--appendix", valves=valves, encoding="cp1252").split('class="appendix"')
    assert "Église" in crew and "valves.csv" not in crew and "listed twice" in office


def test_no_customers_cell_reaches_the_report(pack):
    customers = "id,node,critical,name\nzqx1,C,yes,Zqx\nzqx1,C,zqx free text,Zqx\nzqx3,zqx,no,Zqx\n"
    report = pack(
        "--link", "spur", "--duration", "01:00", command="report", valves=VALVES, customers=customers
    )
    assert "Shutting spur" in report and "zqx" not in report.lower()
