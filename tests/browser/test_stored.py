"""What users stored with the last release, written out. It must open whole in every later version."""

import hashlib
import json
import urllib.parse

from playwright.sync_api import expect

from tests.networks import DATA

SECRET = "5" * 32
NETWORK, VALVES, REGISTER = "1" * 32, "2" * 32, "3" * 32
UPLOADS = {
    NETWORK: ("network", "kept.inp", (DATA / "shutdown.inp").read_text()),
    VALVES: ("valves", "kept valves.csv", "id,link,node\nV1,feed,A\nV2,spur,B\nV3,outlet,T\n"),
    REGISTER: (
        "register",
        "kept register.csv",
        "id,break rate,guess\nmain,0.1,900\nfeed,0.3,500\nspur,0.2,100\n",
    ),
}
_FILES = {"network": NETWORK, "valves": VALVES}
SHUTDOWN = _FILES | {"pipe": "spur", "duration": "2", "min_pressure": 20}
PLAN = _FILES | {"register": REGISTER, "register_columns": "cost=C", "budget": 600, "force_out": "main"}


def link_2(**keys):
    """Text as it is and all else as JSON, without the defaults of version 2."""
    parts = {key: value if isinstance(value, str) else json.dumps(value) for key, value in keys.items()}
    return "#v=2&" + urllib.parse.urlencode(parts)


def store_uploads(server):
    for token, (kind, name, text) in UPLOADS.items():
        folder = server.log.parent / "data" / "uploads" / token
        folder.mkdir(exist_ok=True)
        (folder / "data").write_text(text)
        owner = hashlib.sha256(f"{token} {SECRET}".encode()).hexdigest()
        (folder / "meta.json").write_text(
            json.dumps({"version": 2, "kind": kind, "name": name, "owner": owner})
        )


def test_links_and_uploads_of_version_2(dashboard, server):
    store_uploads(server)
    dashboard.page.goto("about:blank")  # an open page would renew its own secret
    dashboard.context.clear_cookies()
    dashboard.context.add_cookies(
        [{"name": "wdnvv_owner_v1", "value": SECRET, "url": server.url + "_wdnvv/"}]
    )

    dashboard.open(link_2(**SHUTDOWN, tab="shutdown", layer="outage", studies={"shutdown": SHUTDOWN}))
    expect(dashboard["#sentence"]).to_contain_text("36 m³")  # 5 L/s for 2 h
    expect(dashboard[".valves span"]).to_have_text(["V2"])
    expect(dashboard["#valves"]).to_contain_text("kept valves.csv")
    expect(dashboard["#min_pressure"]).to_have_value("20")
    expect(dashboard["#delete"]).to_be_visible()

    dashboard.open(link_2(**PLAN, tab="plan", layer="renewal", studies={"plan": _FILES}))
    expect(dashboard["#sentence"]).to_contain_text("2 pipes (0.60 km) costs 588.2 and saves 90 m³")
    expect(dashboard["#sentence"]).to_contain_text("removes 64.0% of the risk")
    expect(dashboard["#register"]).to_contain_text("kept register.csv")


def test_a_link_of_version_2_means_the_defaults_of_its_day(dashboard):
    dashboard.open(link_2(network="Net1"))
    expect(dashboard["#show input:checked"]).to_have_value("pipes")
    expect(dashboard["#scale input:checked"]).to_have_value("closure")
    assert dashboard.row(0)[:3] == ["1", "10", "2,630"]
    assert dashboard["#delay-box"].input_value() == "62.27"  # a quarter of 90% of T_max
