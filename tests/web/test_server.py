"""The server as a team would run it: several users, failures, limits and a password."""

import contextlib
import errno
import json
import mimetypes
import os
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from app import create_app
from callbacks.server import health
from callbacks.server.config import Config
from callbacks.server.job import PendingError, Watcher
from callbacks.server.log import upload_id
from callbacks.server.service import DashboardService
from layouts.view import View, parse_view
from tests.networks import BASE, BASE_INFLUENCE, DATA, from_text, random_network, streets
from tests.servers import Client, RefusedError, run_wdnvv, serving, wait_for

STUDIES = [("robustness", {"draws": 5}), ("closures", {}), ("shutdown", {"pipe": "P1"}), ("segments", {})]


def start_long_study(client):
    """Ask until a study of several minutes is under way, and return the view to go on asking with."""
    network = client.upload(streets(3000))
    view = {"network": network, "studies": {"robustness": {"network": network, "draws": 5000}}}
    wait_for(lambda: b"Perturbing" in client.ask_once("study/robustness", **view)[2])
    return view


def workers(server):
    return [child for child in psutil.Process(server.process.pid).children() if child.status() != "zombie"]


@pytest.mark.slow
def test_eight_clients_at_once_each_get_their_own_results(server):
    texts = [random_network(seed) for seed in range(8)]
    analyses = [from_text(text) for text in texts]

    def use(index):
        client = server.another()
        network = client.upload(texts[index], f"{index}.inp")
        assert client.data("open", network=network)["name"] == f"{index}.inp"
        return [client.influence(network, horizon=horizon) for horizon in range(1, 11)]

    with ThreadPoolExecutor(8) as pool:
        for analysis, answers in zip(analyses, pool.map(use, range(8)), strict=True):
            np.testing.assert_allclose(
                answers, [analysis.rank(horizon=t).influence for t in range(1, 11)], rtol=1e-6
            )


@pytest.mark.slow
def test_a_killed_worker_costs_one_job_and_sliders_go_on_meanwhile(tmp_path):
    with serving(tmp_path) as server:
        other = server.another()
        view = start_long_study(server)
        [busy] = workers(server)
        assert other.ask_once("frame", network="town", horizon=5)[0] == 200
        network = other.upload(BASE)
        other.ask_once("open", network=network)
        family = [busy, *busy.children(recursive=True)]
        for process in family:
            process.kill()
        with pytest.raises(RefusedError, match="stopped unexpectedly"):
            server.ask("study/robustness", **view)
        np.testing.assert_allclose(other.influence(network), BASE_INFLUENCE, rtol=1e-3)
        assert server.influence(view["network"]).any()

        start_long_study(server)
        family = psutil.Process(server.process.pid).children(recursive=True)
    assert not [p for p in psutil.wait_procs(family, timeout=3)[1] if p.status() != "zombie"]
    assert not list((tmp_path / "tmp").iterdir())


@pytest.mark.slow
def test_a_hung_worker_is_stopped_at_the_time_limit(tmp_path):
    from_text(BASE)  # compiles the kernel, if need be, outside the limit
    with serving(tmp_path, DATA / "base.inp", job_seconds=8) as server:
        [worker] = workers(server)
        worker.suspend()
        with pytest.raises(RefusedError, match="limit of 8 s"):
            server.ask("open", network="Net1")
        wait_for(lambda: not worker.is_running())
        assert server.influence("Net1").any()


@pytest.mark.slow
def test_a_job_stops_only_when_all_its_watchers_have_cancelled(server):
    view, other = start_long_study(server), server.another()
    other.ask_once("study/robustness", **view)
    server.ask_once("cancel")
    assert b"Perturbing" in other.ask_once("study/robustness", **view)[2]
    other.ask_once("cancel")

    def at_rest():
        with contextlib.suppress(psutil.NoSuchProcess):  # one that is just ending
            return sum(child.cpu_percent(0.2) for child in workers(server)) < 1 and len(workers(server)) <= 1

    wait_for(at_rest)


@pytest.mark.slow
def test_uploads_survive_a_restart_expire_and_can_be_deleted(tmp_path):
    with serving(tmp_path) as server:
        kept, old, deleted = (server.upload(BASE) for _ in range(3))
        server.ask("open", network=deleted)
        server.ask("delete", network=deleted)
        with pytest.raises(RefusedError, match="not on the server"):
            server.ask("frame", network=deleted)
        cookies = server.cookies
    uploads = tmp_path / "data" / "uploads"
    os.utime(uploads / old / "meta.json", (time.time() - 3 * 86400,) * 2)
    # Format 1, written out by hand. It must open in every later version.
    (stored := uploads / ("a" * 32)).mkdir()
    (stored / "network.inp").write_text(BASE)
    (stored / "meta.json").write_text('{"version": 1, "name": "old.inp"}')
    with serving(tmp_path, retention_days=2) as server:
        assert {folder.name for folder in uploads.iterdir()} == {kept, stored.name}
        np.testing.assert_allclose(server.influence(kept), BASE_INFLUENCE, rtol=1e-3)
        opened = server.data("open", network=stored.name)
        assert (opened["name"], opened["owned"]) == ("old.inp", False)
        np.testing.assert_allclose(server.influence(stored.name), BASE_INFLUENCE, rtol=1e-3)
        with pytest.raises(RefusedError, match="Only the browser that uploaded"):
            server.ask("delete", network=stored.name)
        server.cookies = cookies
        server.ask("delete", network=kept)
        assert [folder.name for folder in uploads.iterdir()] == [stored.name]
        assert f"removed {upload_id(old)}: expired" in server.log.read_text()


@pytest.mark.slow
def test_someone_with_the_link_can_open_an_upload_but_not_delete_it(server):
    token, colleague = server.upload(BASE), server.another()
    assert [client.data("open", network=token)["owned"] for client in (server, colleague)] == [True, False]
    with pytest.raises(RefusedError, match="Only the browser that uploaded"):
        colleague.ask("delete", network=token)
    np.testing.assert_allclose(colleague.influence(token), BASE_INFLUENCE, rtol=1e-3)


def test_uploads_deletions_and_failed_jobs_are_logged_without_tokens(server):
    token = server.upload("no network", "notes\n.inp")
    with pytest.raises(RefusedError):
        server.ask("open", network=token)
    server.ask("delete", network=token)
    log, short = server.log.read_text(), upload_id(token)
    uploaded, failed, removed = (line.partition(" ")[2] for line in log.splitlines() if short in line)
    assert uploaded == f"uploaded {short}: network 'notes .inp', 10 bytes"
    assert failed.startswith(f"failed loading of {short}: ")
    assert removed == f"removed {short}: deleted by its owner"
    assert not re.search("[0-9a-f]{32}", log)


def test_an_upload_is_reachable_only_by_its_token(server):
    token = server.upload(BASE, "secret-town.inp")
    server.ask("open", network=token)
    assert len(bytes.fromhex(token)) == 16
    for path in ("", "_dash-layout", "_wdnvv/", "_wdnvv/upload", "uploads/"):
        content = server.another().request(path)[2]
        assert token.encode() not in content and b"secret-town" not in content
    for guess in (token[:-1], f"../uploads/{token}", "*", str(DATA / "base.inp")):
        with pytest.raises(RefusedError, match="not on the server"):
            server.ask("open", network=guess)


@pytest.mark.slow
def test_limits_and_the_password(tmp_path):
    with serving(tmp_path, password="sésame", max_upload_mb=0.01, max_links=130, store_mb=0.012) as server:
        with pytest.raises(RefusedError, match=r"up to 0\.01 MB"):
            server.upload(BASE * 30)
        with pytest.raises(RefusedError, match="140 links; the limit here is 130"):
            server.ask("open", network=server.upload(streets(140)))
        with pytest.raises(RefusedError, match="space for uploads is full"):
            server.upload(BASE * 15)
        assert server.request("")[0] == server.request("health")[0] == 200
        assert Client(server.url, "wrong").request("")[0] == 401
        assert "warning" not in server.log.read_text()
        assert {c.laddr.ip for c in psutil.Process(server.process.pid).net_connections()} == {"127.0.0.1"}


@pytest.fixture
def make_app(tmp_path, monkeypatch):
    apps = []

    def make(**settings):
        for name, value in (settings | {"data_dir": tmp_path}).items():
            monkeypatch.setenv(f"WDNVV_{name.upper()}", str(value))
        apps.append(create_app().server)
        return apps[-1]

    yield make
    for app in apps:
        app.extensions["wdnvv"].close()


def test_the_password_guards_every_route(make_app):
    app = make_app(password="secret")
    rules = list(app.url_map.iter_rules())
    assert len(rules) > 15
    for rule in rules:
        path = rule.build(dict.fromkeys(rule.arguments, "1"))[1]
        for method in rule.methods:
            assert app.test_client().open(path, method=method).status_code == 401, (method, path)


@pytest.mark.slow
def test_a_folder_that_cannot_be_written_fails_the_health_check_and_its_uploads_still_open(
    make_app, monkeypatch
):
    def refuse(*arguments, **options):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    client = make_app().test_client()

    def upload():
        return client.post("/_wdnvv/upload", data=BASE, content_type="application/octet-stream").json

    view = upload()
    assert client.get("/health").text == "ok"
    for name in ("os.utime", "tempfile.TemporaryFile", "pathlib.Path.mkdir"):  # permissions do not stop root
        monkeypatch.setattr(name, refuse)
    answer = client.get("/health")
    assert (answer.status_code, answer.text) == (
        503,
        "The data folder cannot be written: Read-only file system.",
    )
    assert upload() == {"refused": "The server cannot store the file: Read-only file system."}
    wait_for(lambda: client.post("/_wdnvv/open", json={"view": view}).mimetype == "application/x-wdnvv")


def test_expiry_goes_on_after_an_error_and_drops_what_the_operator_deleted(make_app, monkeypatch):
    monkeypatch.setattr("callbacks.server.service._EXPIRY_INTERVAL_SECONDS", 0.05)
    service = make_app().extensions["wdnvv"]
    faults = [ValueError()]

    def expire():
        if faults:
            raise faults.pop()

    monkeypatch.setattr(service.uploads, "expire", expire)
    wait_for(lambda: not faults)
    token = service.uploads.save("network", "", b"text", "")
    service.jobs.store(key := service.key("test", View(token), ()), None, "result", 1)
    assert service.peek(key) == "result"
    service.uploads.remove(token, "deleted by the operator")
    wait_for(lambda: service.jobs.peek(key) is None)


@pytest.mark.parametrize(
    ("headers", "secure"),
    [({}, False), ({"X_Forwarded_Proto": "https"}, True), ({"Origin": "https://localhost"}, True)],
)
def test_the_owners_cookie_is_secure_over_https(server, headers, secure):
    answer = server.another().request(
        "_wdnvv/upload", b"x", Content_Type="application/octet-stream", **headers
    )
    assert ("; Secure" in answer[1]["Set-Cookie"]) == secure


def test_files_have_their_types_whatever_the_system_says(make_app):
    for ending in (".css", ".js"):
        mimetypes.add_type("text/plain", ending)
    client = make_app().test_client()
    types = [client.get(f"/assets/{name}").mimetype for name in ("base.css", "client/main.js")]
    assert types == ["text/css", "text/javascript"]


def panel(client, name, view, *stores):
    """What Dash answers when the page asks for a panel."""
    asked = {"client": client.name, "view": view}
    call = {"output": f"{name}.children", "outputs": {"id": name, "property": "children"}}
    call["inputs"] = [{"id": store, "property": "data", "value": asked} for store in stores]
    answer = client.request(
        "_dash-update-component", json.dumps(call).encode(), Content_Type="application/json"
    )
    assert answer[0] == 200, client.name
    return answer[2]


@pytest.mark.slow
def test_many_requests_at_once_to_a_cold_server_are_all_answered(tmp_path):
    """As when saved links are opened after a restart. Each first use fills in state that all share."""

    def visit(number):
        client, scale = server.another(), ("head", "closure", "friction")[number % 3]
        view = {"network": network, "scale": scale, "min_length": number}
        name, options = STUDIES[number % len(STUDIES)]
        view |= {"tab": name, "studies": {name: view | options}}
        if number < len(STUDIES):
            client.ask(f"study/{name}", **view)
            assert b"refusal" not in panel(client, "study-body", view, "studied", "studied-again")
            return client.ask(f"download/{name}.csv", **view)[1]
        panel(client, "inspector-body", view | {"pipe": f"P{number}"}, "inspected")
        for length in range(8):
            client.ask(("frame", "strips", "open")[number % 3], **view | {"min_length": number + length / 20})
        return client.ask("download/ranking.html", **view)[1]

    with serving(tmp_path, DATA / "base.inp", workers=1) as server, ThreadPoolExecutor(12) as pool:
        network = server.upload(streets(120))
        assert all(pool.map(visit, range(12), timeout=120))
    assert "Traceback" not in server.log.read_text()


@pytest.mark.slow
def test_an_evicted_network_is_rebuilt(make_app):
    service, watcher = make_app(cache_mb=0.001).extensions["wdnvv"], Watcher("test", "test")
    first = service.ranking(View("Net1"), watcher).influence
    for hour in range(1, 6):
        service.loaded(View("Net1", time=3600 * hour), watcher)
    views = [View("Net1", time=3600 * hour) for hour in range(6)]
    cached = [service.peek(service.key("loading", view, view.state)) is not None for view in views]
    assert cached == [False] * 4 + [True] * 2
    np.testing.assert_array_equal(service.ranking(View("Net1"), watcher).influence, first)


@pytest.mark.slow
def test_other_sites_cannot_post_or_read_a_served_file(tmp_path):
    with serving(tmp_path, DATA / "base.inp") as server:
        network = re.search(r"file-\w+", server.request("_dash-layout")[2].decode())[0]
        np.testing.assert_allclose(server.influence(network), BASE_INFLUENCE, rtol=1e-3)
        assert server.request("", Host="elsewhere.example")[0] == 403
        assert server.request("_wdnvv/upload", b"x", Content_Type="text/plain")[0] == 415


@pytest.mark.slow
def test_a_kubernetes_service_link_is_no_port_and_the_health_check_follows_the_host(tmp_path, monkeypatch):
    host = "::" if has_ipv6_loopback() else "0.0.0.0"
    settings = {"WDNVV_HOST": host, "WDNVV_PORT": "tcp://127.0.0.1:1", "WDNVV_PASSWORD": "secret"}
    with serving(tmp_path, DATA / "base.inp", **settings) as server:
        port = int(re.search(r":(\d+)/", server.url)[1])
        assert 8050 <= port < 8070
        monkeypatch.setattr(health, "PORT", port)  # 8050 may have been taken
        for name, value in settings.items():
            monkeypatch.setenv(name, value)
        assert health.is_healthy()
        assert Client(f"http://127.0.0.1:{port}/", "secret").request("health")[2] == b"ok"
        monkeypatch.setenv("WDNVV_PASSWORD", "wrong")
        assert not health.is_healthy()


def has_ipv6_loopback():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def test_a_download_header_holds_no_raw_user_text(server):
    network = server.upload(BASE, 'a"\r\nSet-Cookie: x=1; 水.inp')
    headers, _ = server.ask("download/ranking.csv", network=network)
    assert "Set-Cookie" not in headers
    assert headers["Content-Disposition"].endswith("filename*=UTF-8''a_Set-Cookie_x_1_%E6%B0%B4-ranking.csv")


@pytest.mark.parametrize(
    "view",
    [
        {"horizon": "soon"},
        {"time": -1},
        {"show": []},
        {"pipe": 3},
        {"delay": 9, "horizon": 1},
        {"network": None},
    ],
)
def test_a_bad_view_is_refused(server, view):
    with pytest.raises(RefusedError):
        server.ask("frame", **{"network": "Net3"} | view)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        ([DATA / "html_page.inp"], {}, "not an EPANET file"),
        ([], {"WDNVV_WORKERS": "many"}, "WDNVV_WORKERS must be"),
        (["--port", 70000], {}, "--port must be"),
    ],
)
def test_a_bad_start_exits_with_one_message(tmp_path, arguments, settings, message):
    environment = os.environ | {"WDNVV_DATA_DIR": str(tmp_path)} | settings
    done = run_wdnvv("serve", "--no-browser", "--port", 0, *arguments, env=environment, text=True, timeout=60)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and message in done.stderr


def test_a_file_that_takes_longer_to_read_than_one_request_waits(tmp_path):
    service = DashboardService(Config(data_dir=tmp_path))
    try:
        rows = "link,node\n10,11\n" + "".join(f"P{k},N{k}\n" for k in range(30_000))
        token = service.uploads.save("valves", "valves.csv", rows.encode(), "0" * 32)
        view = parse_view({"network": "Net1", "valves": token})

        def read():
            with contextlib.suppress(PendingError):
                return service.record("valves", view, Watcher("visitor", "slot"), wait=0).value

        assert list(wait_for(read).ids) == ["10@11"]
    finally:
        service.close()
