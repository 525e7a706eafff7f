"""The Dockerfile's steps without Docker: build the wheel, install it afresh and start it, not as root."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from tests.browser.driver import CHROMIUM, Dashboard, chromium
from tests.networks import BASE, BASE_INFLUENCE, ROOT, require
from tests.servers import serving

pytestmark = pytest.mark.install
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
USER = 10001 if hasattr(os, "geteuid") and os.geteuid() == 0 else None


def instruction(name):
    return re.search(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)[1]


def run(command, folder, **environment):
    environment = (
        {k: v for k, v in os.environ.items() if k != "PYTHONPATH"} | {"HOME": str(folder)} | environment
    )
    return subprocess.run(
        command, cwd=folder, env=environment, user=USER, stdout=subprocess.PIPE, check=True
    ).stdout


def hand_over(folder):
    if USER:
        for path in [folder, *folder.rglob("*")]:
            os.chown(path, USER, USER, follow_symlinks=False)


@pytest.fixture(scope="module")
def image():
    """A folder with spaces and accents that holds `source`, the read-only install `opt`, and `base.inp`."""
    with tempfile.TemporaryDirectory(prefix="réseau d'eau ") as name:
        folder = Path(name)
        (folder / "source").mkdir()
        for entry in re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
            if (ROOT / entry).is_dir():
                shutil.copytree(
                    ROOT / entry, folder / "source" / entry, ignore=shutil.ignore_patterns("__pycache__")
                )
            else:
                shutil.copy(ROOT / entry, folder / "source")
        (folder / "base.inp").write_text(BASE)
        hand_over(folder)
        # Root's own Python may lie where no other user can read it.
        search = f"{'/usr/bin' if USER else Path(sys.executable).parent}:/usr/bin:/bin"
        steps = instruction("RUN").replace("/opt/wdnvv", shlex.quote(str(folder / "opt")))
        run(["sh", "-c", steps], folder / "source", PATH=search, PIP_QUIET="1", PIP_NO_COMPILE="0")
        subprocess.run(["chmod", "-R", "a-w", folder / "opt"], check=True)
        yield folder


def assert_ranks(image, **environment):
    pipes = json.loads(
        run([image / "opt/bin/wdnvv", "rank", "base.inp", "--format", "json"], image, **environment)
    )["pipes"]
    np.testing.assert_allclose([pipe["influence"] for pipe in pipes], sorted(BASE_INFLUENCE)[::-1], rtol=1e-3)


def installed(image):
    [packages] = image.glob("opt/lib/*/site-packages")
    ours = ("app.py", "assets/**/*", "callbacks/**/*", "layouts/**/*", "wdnvv_core/**/*")
    files = (path for pattern in ours for path in packages.glob(pattern))
    return {path: path.read_bytes() for path in files if path.is_file() and "__pycache__" not in path.parts}


def test_the_wheel_ranks_with_nowhere_to_write(image):
    assert_ranks(image, HOME="/nonexistent", XDG_CACHE_HOME="/nonexistent")
    assert list(image.glob("opt/lib/*/site-packages/wdnvv_core/py.typed"))


def test_the_images_start_command_serves_the_dashboard(image):
    require(CHROMIUM, "Chromium")
    settings = dict(pair.split("=") for pair in instruction("ENV").split())
    settings = {
        k: v.replace("/opt/wdnvv", str(image / "opt")).replace("/data", str(image / "data"))
        for k, v in settings.items()
    }
    settings |= {
        "PATH": settings["PATH"].replace("$PATH", "/usr/bin:/bin"),
        "WDNVV_PORT": "0",
        "HOME": "/nonexistent",
    }
    (image / "tmp").mkdir(exist_ok=True)
    hand_over(image / "tmp")
    health = json.loads(instruction("HEALTHCHECK").partition("CMD")[2])
    command = json.loads(instruction("ENTRYPOINT")) + json.loads(instruction("CMD"))
    with (
        serving(image, command=command, user=USER, **settings) as server,
        chromium(frugal=False) as browser,
    ):
        assert "Listening on 0.0.0.0 without a password" in server.log.read_text()
        settings["WDNVV_PORT"] = re.search(r":(\d+)/", server.url)[1]
        run(health, image, **settings)
        dashboard = Dashboard(browser, server.url).open().choose("network", "Net1").load(image / "base.inp")
        assert dashboard.press("Default").settle().row(0)[:3] == ["1", "P2", "13.2"]
        assert dashboard["#page"].evaluate("page => getComputedStyle(page).display") == "grid"
        assert "@media print" in dashboard.download("Report (HTML, printable)").path().read_text()
        assert dashboard.errors == []
    with pytest.raises(subprocess.CalledProcessError):
        run(health, image, **settings)


def test_a_git_url_installs_too(image):
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-C", image / "source"]
    for arguments in (
        ["init", "-q"],
        ["add", ".", ":!build", ":!dist", ":!*.egg-info"],
        ["commit", "-qm", "Test"],
    ):
        run([*git, *arguments], image)
    subprocess.run(["chmod", "-R", "u+w", image / "opt"], check=True)
    pip = [image / "opt/bin/python", "-m", "pip", "--quiet"]
    from_the_wheel = installed(image)
    run([*pip, "uninstall", "--yes", "wdnvv"], image)
    assert not installed(image)
    run([*pip, "install", f"git+{(image / 'source').as_uri()}"], image)
    assert installed(image) == from_the_wheel and any(path.suffix == ".css" for path in from_the_wheel)
    assert_ranks(image, NUMBA_CACHE_DIR=str(image / "data/cache"))
