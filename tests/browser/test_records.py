"""Records in the page: explaining and correcting them, their warnings, and keeping them across models."""

import json
import re
from urllib.parse import urlencode

from playwright.sync_api import expect
from pyproj import Transformer

from tests import layers
from tests.networks import BASE, DATA

VALVES = [
    {"ID": "V1", "TYPE": "Gate", "OWNER": "City", "at": (800, 295)},
    {"ID": "V2", "TYPE": "Gate", "OWNER": "City", "at": (405, 0)},
    {"ID": "V3", "TYPE": "<i>ZK", "OWNER": "City", "at": (810, 9)},
    {"ID": "V4", "TYPE": "Gate", "OWNER": "City", "at": (200, 150)},
]
ON_P9 = "{},{}".format(*Transformer.from_crs(27700, 3857, always_xy=True).transform(1000, 0))
"""In Web Mercator, if the model is on the British grid."""
_DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
_SPOTS = """async () => {
  const { spotAt } = await import("./assets/client/map/spots.js");
  const { clientWidth: width, clientHeight: height } = document.getElementById("map");
  const titles = new Set();
  for (let x = 0; x < width; x += 4) for (let y = 0; y < height; y += 4) titles.add(spotAt(x, y)?.title);
  return [...titles].filter(Boolean).sort();
}"""


def drop(dashboard, name, content, answer=None):
    dashboard.page.evaluate(_DROP, [name, list(content.encode() if isinstance(content, str) else content)])
    return dashboard.press(answer) if answer else dashboard


def stored(server):
    """The names of all its uploads."""
    metas = (server.log.parent / "data" / "uploads").glob("*/meta.json")
    return sorted(json.loads(meta.read_text())["name"] for meta in metas)


def test_the_user_says_what_a_dropped_file_is_and_what_a_value_means(dashboard, server):
    dashboard.open(f"#v=3&network={server.upload(BASE)}").tab("shutdown").type("pipe", "P9")
    for answer in ("Cancel", "A valve file"):  # it could be the customers too
        assert "valves" not in dashboard.view()
        drop(dashboard, "gis.json", layers.esri_json(VALVES))
        dashboard.page.get_by_role("dialog", name="What is gis.json?").get_by_text(answer).click()
    expect(dashboard[".valves span"]).to_have_text(["V3"])
    expect(dashboard["#study-body"]).to_contain_text("Valve 'V3' is 9 m from 'P9'")
    dashboard["[data-action=zoom]"].last.click()
    dashboard.settle()
    assert dashboard.page.evaluate(_SPOTS) == [
        "Feature 3: Valve 'V3' is 9 m from its pipe 'P9'.",
        "Feature 4: Valve 'V4' was left out: no pipe is within 40 m of 200, 150.",
    ]

    dashboard["#valves-read > summary"].click()
    dashboard["#valves-read label"].filter(has_text="<i>ZK").locator("select").select_option(label="left out")
    expect(dashboard[".valves span"]).to_have_text(["V1", "V2"])
    assert dashboard.view()["valve_columns"] == "TYPE:<i>ZK=left out"
    dashboard.page.reload()
    expect(dashboard[".valves span"]).to_have_text(["V1", "V2"])
    dashboard.press("Undo my choices")
    expect(dashboard[".valves span"]).to_have_text(["V3"])


def test_a_table_that_is_unclear_is_explained_and_a_break_log_is_questioned(dashboard, server):
    dashboard.open(f"#v=3&network={server.upload(BASE)}&tab=shutdown&layer=outage&pipe=P9")
    drop(dashboard, "odd.csv", "Q1,Q2,Q3\nElm Row,5,7\nMill Lane,8,3\n", "A customer file")
    expect(dashboard["dialog tr"].nth(2)).to_contain_text("Elm Row")
    dashboard.press("Cancel").settle()
    assert "odd.csv" not in stored(server)

    drop(dashboard, "odd.csv", f"Q1,Q2,Q3,Q4\nElm Row,{ON_P9},7\nMill Lane,{ON_P9},3\n", "A customer file")
    for column, field in (("Q2", "x"), ("Q3", "y"), ("Q4", "count")):
        dashboard.page.get_by_label(f"Column {column}").select_option(field)
    dashboard.page.get_by_label("The file's coordinate system").fill("nowhere")
    expect(dashboard.press("Read it")["dialog .notice"]).to_contain_text("nowhere")
    dashboard.page.get_by_label("The file's coordinate system").fill("EPSG:3857")
    dashboard.page.get_by_label("The model's", exact=True).fill("27700")
    expect(dashboard.press("Read it")["#sentence"]).to_contain_text("10 customers")
    box = dashboard["#customers-read [data-choice=epsg] input"]
    expect(box).to_have_value(re.compile("3857"))
    box.fill("25832")
    box.press("Enter")
    expect(dashboard["dialog .notice"]).to_contain_text("is within 150 m of a pipe")
    expect(dashboard.press("Cancel")["#sentence"]).to_contain_text("10 customers")
    expect(box).to_have_value(re.compile("3857"))

    log = "Pipe,Break date,Cause\n" + "".join(f"P{k},201{k}-03-1{k},Corrosion\n" for k in range(1, 9))
    drop(dashboard, "bursts.csv", log, "A customer file")
    expect(dashboard["dialog[open]"]).to_contain_text("Is bursts.csv really a customer file?")
    expect(dashboard.press("It is a break log")["#breaks"]).to_contain_text("bursts.csv")
    expect(dashboard["#customers"]).to_contain_text("odd.csv")
    assert stored(server).count("bursts.csv") == 1


def test_warnings_lead_to_their_control_leave_the_result_in_sight_and_go(dashboard, server):
    valves = (
        "id,link,node,type\n"
        + "".join(f"V{k},X{k},J1,gate\n" for k in range(3))
        + "A,P2,J1,gate\nB,P4,J1,ZK\nC,P9,J6,gate\n"
    )
    customers = "Node,Critical\nJ1,yes\n" + "".join(f"J2,code {k % 9}\n" for k in range(90))
    files = {"valves": server.upload(valves, "v.csv", "valves")}
    files["customers"] = server.upload(customers, "c.csv", "customers")
    dashboard.page.set_viewport_size({"width": 1280, "height": 800})
    try:
        dashboard.open(f"#v=3&tab=segments&{urlencode(files)}&network={server.upload(BASE)}")
        warning = dashboard["#warnings .notice"].filter(has_text="ZK")
        expect(warning).not_to_contain_text("=")
        dashboard["#customers-read > summary"].click()
        dashboard["#valves-read > summary"].click()
        expect(dashboard["#study-body .ag-row[row-index='1']"].first).to_be_in_viewport(ratio=0.99)
        warning.get_by_role("button").click()
        control = dashboard["#valves-read label"].filter(has_text="ZK").locator("select")
        expect(control).to_be_focused()
        expect(control).to_be_in_viewport()
        control.select_option(label="left out")
        expect(warning).to_have_count(0)
    finally:
        dashboard.page.set_viewport_size({"width": 1440, "height": 900})


def test_the_budget_outlasts_a_corrected_register_but_not_its_unit(dashboard, server):
    dashboard.open(f"#v=3&network={server.upload(BASE)}&tab=plan&layer=renewal")
    drop(dashboard, "r.csv", "id,break rate,cost\nP1,0.1,900\nP2,0.3,500\n", "A register").settle()
    dashboard.type("budget", 600)
    drop(dashboard, "r2.csv", "id,break rate,cost\nP1,0.2,900\nP2,0.3,550\n", "A register")
    expect(dashboard["#register"]).to_contain_text("r2.csv")
    assert dashboard.view()["budget"] == "600"
    drop(dashboard, "r3.csv", "id,break rate\nP1,0.2\nP2,0.3\n", "A register")
    expect(dashboard["#message"]).to_contain_text("“Budget” was reset, because it is now in km")
    assert "budget" not in dashboard.view()


def test_records_go_on_to_a_newer_model_stay_in_a_menu_and_are_deleted_with_the_last(dashboard, server):
    def load(name, text):
        dashboard["#file"].set_input_files({"name": name, "mimeType": "", "buffer": text.encode()})
        expect(dashboard["#network"]).to_have_text(name)

    def delete(name):
        dashboard.choose("network", name).page.once("dialog", lambda question: question.accept())
        dashboard["#delete"].click()
        expect(dashboard["#message"]).to_contain_text(f"{name} was deleted")

    dashboard.open("#v=3&network=Net1&tab=segments")
    load("first.inp", BASE)
    drop(dashboard, "lasting.csv", "id,link,node\nV1,P2,J1\nV2,P4,J1\n", "A valve file")
    expect(dashboard["#valves"]).to_have_text("lasting.csv")
    load("second.inp", BASE.replace("P4", "P44"))
    expect(dashboard["#message"]).to_contain_text("In lasting.csv, 1 row no longer matches: V2.")
    expect(dashboard["#valves"]).to_have_text("lasting.csv")

    load("other.inp", (DATA / "shutdown.inp").read_text())
    assert "valves" not in dashboard.view()
    dashboard.choose("valves", "lasting.csv (of ")
    expect(dashboard["dialog[open]"]).to_contain_text("Delete it from the server")
    dashboard.press("Cancel")
    delete("first.inp")
    assert "lasting.csv" in stored(server)
    delete("second.inp")
    assert "lasting.csv" not in stored(server)
