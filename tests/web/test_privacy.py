"""Customers' details stay out of the log and of all that is shared. A marker is in every cell."""

import contextlib
import io
import json
import os
import re
import zipfile

import pytest

from callbacks.server.log import log_traceback
from layouts.studies.declared import PAGES
from tests.networks import DATA
from tests.servers import RefusedError, run_wdnvv
from tests.web.test_server import panel

MARKER = "zqx"
MODEL = (DATA / "shutdown.inp").read_text()
HEADS = "Customer ID,Node,Name,Phone,Address,Critical,Status,Notes\n"


def rows(node="B", count=6):
    """With repeated IDs, values that are understood in part or not at all, and a row without a place."""
    nodes = [node] * (count - 1) + ["zqxnode"]
    return "".join(
        f"zqxid{k // 2},{node},Mrs Zqxname{k},07700 zqx{k},{k} Zqx Row,"
        f"{('dialysis zqxill', 'zqxfree text')[k % 2]},zqxstatus,zqxnote\n"
        for k, node in enumerate(nodes)
    )


def text_of(content):
    """All that a reader of the file could find in it."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "".join(text_of(archive.read(name)) for name in archive.namelist())
    return content.decode("latin-1").lower()


def leaks(text):
    return re.findall(rf".{{0,90}}{MARKER}.{{0,20}}", text.lower())[:2]


def view_of(server, study):
    view = {"network": server.upload(MODEL), "customers": server.upload(HEADS + rows(), "c.csv", "customers")}
    view |= {"valves": server.upload("link,node\nfeed,A\nspur,B\noutlet,T\n", "v.csv", "valves"), "starts": 1}
    view |= {"tab": study, "pipe": "feed", "duration": "4"}
    return view | {"studies": {study: view}}


def body(server, view):
    server.ask(f"study/{view['tab']}", **view)
    while b"study-body" not in (content := panel(server, "study-body", view, "studied", "studied-again")):
        pass
    return content


@pytest.mark.parametrize("study", ["segments", "plan", "new-valves"])
def test_no_cell_reaches_what_is_shared(server, study):
    view = view_of(server, study)
    content = body(server, view)
    assert MARKER in text_of(content), "the control that asks what a value means shows it"
    shared = {"links": " ".join(re.findall(r'customer_columns\\": \\"(.*?)\\"', content.decode()))}
    assert "critical" in shared["links"]
    for name in ["ranking.html", *(f"{study}.{ending}" for ending in PAGES[study].exports.endings)]:
        headers, content = server.ask(f"download/{name}", **view)
        shared[name] = str(headers) + text_of(content)
    shared["log"] = server.log.read_text()
    assert {name: leaks(text) for name, text in shared.items() if leaks(text)} == {}


def test_of_one_shutdown_only_the_crews_sheet_and_the_lists_name_customers(server):
    view = view_of(server, "shutdown")
    server.ask("study/shutdown", **view)
    names = ["ranking.html", *(f"shutdown.{ending}" for ending in PAGES["shutdown"].exports.endings)]
    shared = {name: text_of(server.ask(f"download/{name}", **view)[1]) for name in names}
    assert leaks(shared.pop("shutdown.html"))
    shared["shutdown.xlsx"] = shared["shutdown.xlsx"].replace("zqxid", "")  # its customers' table has IDs
    assert {name: leaks(text) for name, text in shared.items() if leaks(text)} == {}


def test_an_older_links_free_text_is_replaced(server):
    view = view_of(server, "segments") | {"customer_columns": "Critical:zqxfree text=critical"}
    choices = json.loads(server.ask("attached/customers", **view)[1])["choices"]
    assert choices.endswith("=critical") and not leaks(choices)


@pytest.mark.parametrize("kind", ["customers", "valves", "register", "breaks", "network"])
@pytest.mark.parametrize("text", [rows("zqxnode"), HEADS + rows("zqxnode")], ids=["no heads", "no match"])
def test_a_refused_file_is_logged_without_its_cells_whatever_it_was_offered_as(server, kind, text):
    before = server.log.read_text()
    view = {"network": "Net1", kind: server.upload(text, "c.csv", kind)}
    with contextlib.suppress(RefusedError):
        assert "table" in json.loads(
            server.ask("open" if kind == "network" else f"attached/{kind}", **view)[1]
        )
    added = server.log.read_text().removeprefix(before)
    assert "its input was refused" in added and not leaks(added)


def test_a_traceback_has_no_messages(monkeypatch):
    lines, cell = [], f"Mrs {MARKER}"
    monkeypatch.setattr("callbacks.server.log.LOGGER.handle", lambda line: lines.append(line.getMessage()))
    with pytest.raises(ValueError) as caught:
        try:
            {}[cell]
        except KeyError:
            float(cell)
    log_traceback(caught.value)
    assert all(word in lines[0] for word in ("KeyError", "ValueError", "float(cell)")) and not leaks(lines[0])


@pytest.mark.slow
def test_nothing_is_served_from_a_file_that_another_process_has_purged(server):
    view = view_of(server, "shutdown") | {"layer": "outage"}
    assert MARKER in text_of(body(server, view))
    environment = os.environ | {"WDNVV_DATA_DIR": str(server.log.parent / "data")}
    run_wdnvv("uploads", "purge", view["customers"], env=environment, check=True)

    answers = [panel(server, "study-body", view, "studied", "studied-again"), server.ask("frame", **view)[1]]
    assert all(b"customer file is not on the server" in each and not leaks(text_of(each)) for each in answers)
    assert not leaks(text_of(server.ask("download/ranking.html", **view)[1]))
    variants = [f"download/shutdown-{name}.csv" for name in PAGES["shutdown"].exports.variants]
    for route in ("study/shutdown", "attached/customers", "download/shutdown.html", *variants):
        with pytest.raises(RefusedError, match="customer file is not on the server"):
            server.ask(route, **view)
