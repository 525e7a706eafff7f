"""The report's parts, and the printable pages, from the command line."""

import pytest
from typer.testing import CliRunner

from app import cli
from tests.networks import DATA

PARTS = {
    "segments": "The shutdowns that cost most",
    "shutdown": "Shutting feed",
    "plan": "What the money buys",
}


def run(name, *arguments):
    return CliRunner().invoke(cli, [name, str(DATA / "shutdown.inp"), *map(str, arguments)])


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ("", []),
        ("--valves n-1", ["segments"]),
        ("--link feed --duration 08:00", ["shutdown"]),
        ("--link feed --budget 0.5 --valves ends", list(PARTS)),
    ],
)
def test_each_option_adds_its_part_to_the_report(options, parts):
    done = run("report", *options.split())
    assert done.exit_code == 0
    assert [name for name, heading in PARTS.items() if heading in done.stdout] == parts
    assert ("435 m³ is lost in 8 h" in done.stdout) == ("--duration" in options)


def test_an_option_that_would_change_nothing_is_refused(tmp_path):
    (tmp_path / "assets.csv").write_text("id,cost\nfeed,1\n")
    done = run("report", "--register", tmp_path / "assets.csv")
    assert (
        done.exit_code == 2
        and "--register changes nothing in a report without --valves or --budget" in done.stderr
    )


@pytest.mark.parametrize(
    ("name", "options"), [("segments", ""), ("shutdown", "feed"), ("plan", "--budget 1,000,000")]
)
def test_a_studys_own_page(name, options, tmp_path):
    assert run(name, *options.split(), "--units", "us", "-o", tmp_path / "page.HTML").exit_code == 0
    page = (tmp_path / "page.HTML").read_text("utf-8")
    assert [part for part, heading in PARTS.items() if heading in page] == [name]
    assert " L/s" not in page and "14 m" not in page and "<script" not in page


def test_other_commands_write_no_page(tmp_path):
    assert run("closures", "-o", tmp_path / "page.html").exit_code == 2
