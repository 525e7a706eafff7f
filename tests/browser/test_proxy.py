"""Under a URL prefix, with a password, behind real nginx, configured as the deployment page says."""

import re
import shutil
import socket
import subprocess

import pytest
from playwright.sync_api import expect

from tests.networks import ROOT, path_of, require
from tests.servers import serving, wait_for

NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")


@pytest.fixture
def proxied(tmp_path):
    require(NGINX, "nginx")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    with serving(tmp_path, url_prefix="/wdnvv", password="secret") as server:
        location = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/operate/server.md").read_text(), re.DOTALL)[
            1
        ]
        location = location.replace("http://127.0.0.1:8050", server.url.removesuffix("/wdnvv/"))
        folders = "".join(
            f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (tmp_path / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {}"
            f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{address[1]}; {location} }} }}"
        )
        nginx = subprocess.Popen([NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"])
        try:
            wait_for((tmp_path / "nginx.pid").exists)
            yield f"http://127.0.0.1:{address[1]}/wdnvv/"
        finally:
            nginx.terminate()
            nginx.wait()


def test_the_whole_dashboard_works_behind_nginx(proxied, visit):
    dashboard = visit(proxied, http_credentials={"username": "anyone", "password": "secret"})
    dashboard.open().load(path_of("base")).study("closures")
    expect(dashboard[".conclusion"]).to_contain_text("the worst is pipe P1")
    assert dashboard.download("Ranking (CSV)").path().read_text().splitlines()[1].startswith("P2,")
    dashboard.page.once("dialog", lambda dialog: dialog.accept())
    dashboard.tab("ranking").press("Delete")
    expect(dashboard["#message"]).to_contain_text("was deleted from the server")
