"""Saving a project in the page, and opening it on another server."""

import io
import re
import shlex
import urllib.parse
import zipfile

from PIL import Image
from playwright.sync_api import expect

from tests.browser.test_records import drop, stored
from tests.networks import DATA
from tests.servers import run_wdnvv, serving, wait_for

MODEL = (DATA / "shutdown.inp").read_text()
FILES = {
    "valves": (
        "v.csv",
        "id,link,node,type\nV1,feed,A,gate\nV2,spur,B,gate\nV3,outlet,T,gate\nV4,spur,C,ZK\n",
    ),
    "customers": ("c.csv", "Node,People,Address\nB,40,1 Elm Row\nC,2,The Clinic\n"),
    "register": ("r.csv", "id,break rate,guess\nmain,0.1,900\nfeed,0.3,500\nspur,0.2,100\n"),
}
SETTINGS = {
    "valve_columns": "type:ZK=left out",
    "customer_columns": "count=B",
    "register_columns": "cost=C",
    "budget": "600",
    "min_pressure": "20",
    "tab": "shutdown",
    "layer": "outage",
    "pipe": "feed",
    "opacity": "0.8",
}


def test_a_project_comes_back_whole_on_another_server(dashboard, server, visit, tmp_path):
    Image.new("RGB", (4, 4), "tan").save(image := io.BytesIO(), "PNG")
    tokens = {kind: server.upload(text, name, kind) for kind, (name, text) in FILES.items()}
    tokens["network"] = server.upload(MODEL, "hill.inp")
    tokens["backdrop"] = server.upload(image.getvalue(), "map.png", "backdrop")
    tokens["world"] = server.upload("900\n0\n0\n-900\n0\n0\n", "map.pgw", "world")
    dashboard.open("#v=3&" + urllib.parse.urlencode(tokens | SETTINGS))
    expect(dashboard["#sentence"]).to_contain_text("42 customers")
    sentence = dashboard["#sentence"].inner_text()

    dashboard.menu("export").press("Command for this result…")
    command = shlex.split(dashboard["dialog textarea"].input_value())
    dashboard.press("Close")
    for name, text in [*FILES.values(), ("hill.inp", MODEL)]:
        (tmp_path / name).write_text(text)
    assert b"42 customers" in run_wdnvv(*command[1:], cwd=tmp_path, check=True).stdout

    dashboard.menu("export")["#with-customers input"].check()
    for name in ("whole.wdnvv", "bare.wdnvv"):  # the tick does not last
        dashboard.download("Save the project (.wdnvv)").save_as(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "bare.wdnvv") as bare:
        assert not any(b"Elm Row" in bare.read(name) for name in bare.namelist())

    with serving(tmp_path, tmp_path / "bare.wdnvv") as other:
        page = visit(other.url).open()
        expect(page["dialog[open]"]).to_contain_text("This project was saved without its customer file")
        expect(page.press("Go on without it")["#valves"]).to_have_text("v.csv")
        expect(page["#backdrop-name"]).to_have_text("map.png, placed by map.pgw")
        cut = (tmp_path / "whole.wdnvv").read_bytes()[:-30]
        for name, content, why in (("cut.wdnvv", cut, "damaged"), ("a.toml", b"version = 1", "Pack them")):
            page["#file"].set_input_files({"name": name, "mimeType": "", "buffer": content})
            expect(page["#message"]).to_contain_text(re.compile(f"{name} was not opened.*{why}"))
        wait_for(lambda: not stored(other))

        page["#file"].set_input_files(tmp_path / "whole.wdnvv")
        expect(page["#sentence"]).to_have_text(sentence)
        expect(page["#backdrop-name"]).to_have_text("map.png, placed by map.pgw")
        assert page.view().items() >= SETTINGS.items()
        assert stored(other) == ["c.csv", "hill.inp", "map.pgw", "map.png", "r.csv", "v.csv"]
        page.page.once("dialog", lambda question: question.accept())
        page["#delete"].click()
        expect(page["#message"]).to_contain_text("hill.inp was deleted")
        assert stored(other) == []

        drop(page, "bare.zip", (tmp_path / "bare.wdnvv").read_bytes())
        expect(page["dialog[open]"]).to_contain_text("bare.zip was saved without its customer file")
        with page.page.expect_file_chooser() as chooser:
            page.press("Open c.csv…")
        chooser.value.set_files(tmp_path / "c.csv")
        expect(page["#sentence"]).to_have_text(sentence)
        page.settle().page.goto("about:blank")
