"""The dashboard's jobs and the outages on disk."""

import contextlib

import pytest

from callbacks.server import demo
from callbacks.server.config import Config
from callbacks.server.job import Watcher
from callbacks.server.service import DashboardService
from layouts.view import parse_view
from tests.networks import BASE
from tests.servers import wait_for

TAB = Watcher("tab", "slot")


@pytest.fixture
def service(tmp_path):
    with contextlib.closing(DashboardService(Config(data_dir=tmp_path))) as started:
        yield started


def run(service, name, **view):
    service.study(name, parse_view(view | {"studies": {name: view}}), TAB)


def kept(service):
    return {file.name: file.read_bytes() for file in service.config.outages.folder.iterdir()}


def test_segments_and_plan_share_outages_that_go_with_either_upload(service):
    network = service.uploads.save("network", "", BASE.encode(), "me")
    valves = service.uploads.save("valves", "", b"link,node\nP2,J1\nP4,J2\n", "me")
    run(service, "segments", network=network, valves=valves, duration="8")
    before = kept(service)
    run(service, "plan", network=network, valves=valves)
    assert before and before.items() <= kept(service).items()
    assert len(kept(service)) <= len(before) + 1, "only the draft's instant is new"

    run(service, "segments", network=network)
    service.delete(valves, "me")
    assert kept(service) and not kept(service).keys() & before.keys()
    service.delete(network, "me")
    assert not kept(service)


@pytest.mark.slow
def test_a_visitor_finds_the_opening_networks_studies_done(service, monkeypatch):
    lines = []
    monkeypatch.setattr(demo, "OPENING", {"network": "Net1"})
    monkeypatch.setattr(demo, "_STUDIES", [("segments", {}), ("plan", {"budget": 1})])
    monkeypatch.setattr(demo, "log", lambda line, *level: lines.append(line))
    demo.prepare_demo(service)
    assert "are ready" in wait_for(lambda: lines, 120)[0]
    assert kept(service)
    for name in ("segments", "plan"):
        view = parse_view({"network": "Net1", "studies": {name: {"network": "Net1"}}})
        assert service.study(name, view, TAB, wait=0) is service.study_so_far(name, view) is not None
