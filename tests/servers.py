"""A real server in its own process, and a client for its routes."""

import base64
import http.cookiejar
import json
import os
import re
import struct
import subprocess
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid
from contextlib import contextmanager, suppress

import numpy as np
import psutil
from typer.testing import CliRunner

from tests.networks import ROOT

WDNVV = [sys.executable, str(ROOT / "app.py")]


def run_wdnvv(*arguments, **options):
    """The command in a new process, which costs a second or more. `output_of` does not."""
    return subprocess.run([*WDNVV, *map(str, arguments)], capture_output=True, **options)


def output_of(*arguments):
    """The standard output of a command that succeeds, run in this process."""
    from app import cli

    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def ranked_by_command(path, *options):
    return json.loads(output_of("rank", path, "--format", "json", *options))


@contextmanager
def serving(folder, *arguments, command=None, user=None, **settings):
    """`wdnvv serve` with its data and temporary files in `folder`. Settings are WDNVV_* in lower case."""
    (folder / "tmp").mkdir(exist_ok=True)
    environment = os.environ | {
        "TMPDIR": str(folder / "tmp"),
        "WDNVV_DATA_DIR": str(folder / "data"),
        "WDNVV_PORT": "0",
        "WDNVV_PREPARE_DEMO": "0",
    }
    environment |= {
        name if name.isupper() else f"WDNVV_{name.upper()}": str(v) for name, v in settings.items()
    }
    if "PYTEST_CURRENT_TEST" in os.environ:  # benchmarks keep the real priorities
        paths = ROOT / "tests/equal_priority", environment.get("PYTHONPATH")
        environment["PYTHONPATH"] = os.pathsep.join(str(path) for path in paths if path)
    log = folder / "server.log"
    with log.open("w") as output:
        command = command or [*WDNVV, "serve", "--no-browser", *map(str, arguments)]
        process = subprocess.Popen(
            command, env=environment, cwd=folder, stdout=output, stderr=output, user=user
        )
    try:
        # A fresh install compiles its kernel first, on cores that it shares with every other test.
        found = wait_for(
            lambda: re.search(r"is at (\S+)", log.read_text()) or process.poll() is not None, 300
        )
        assert process.poll() is None, log.read_text()
        yield Client(found[1], settings.get("password"), process, log)
    finally:
        process.terminate()
        process.wait()


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def living(processes):
    """Without those that have ended, whether or not a parent has reaped them."""
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


class RefusedError(Exception):
    pass


class Client:
    def __init__(self, url, password=None, process=None, log=None):
        self.url, self.password, self.process, self.log = url, password, process, log
        self.name, self.cookies = uuid.uuid4().hex, http.cookiejar.CookieJar()

    def another(self):
        return Client(self.url, self.password)

    def request(self, path, data=None, **headers):
        """The status, the headers and the body."""
        if self.password:
            headers["Authorization"] = "Basic " + base64.b64encode(f"me:{self.password}".encode()).decode()
        request = urllib.request.Request(
            self.url + path, data, {k.replace("_", "-"): v for k, v in headers.items()}
        )
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor(self.cookies)
        try:
            response = urllib.request.build_opener(*handlers).open(request, timeout=120)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return response.status, response.headers, response.read()

    def upload(self, text, name="test.inp", kind="network"):
        data = text if isinstance(text, bytes) else text.encode()
        query = urllib.parse.urlencode({"name": name, "kind": kind})
        answer = json.loads(
            self.request(f"_wdnvv/upload?{query}", data, Content_Type="application/octet-stream")[2]
        )
        if "refused" in answer:
            raise RefusedError(answer["refused"])
        return answer[kind]

    def ask_once(self, route, slot="test", **view):
        body = json.dumps({"client": self.name, "slot": slot, "view": view}).encode()
        status, headers, content = self.request(f"_wdnvv/{route}", body, Content_Type="application/json")
        assert status in (200, 202), content
        if "X-Refused" in headers:
            raise RefusedError(json.loads(content)["refused"])
        return status, headers, content

    def ask(self, route, **view):
        """The headers and the body, once the job is done."""
        while (answer := self.ask_once(route, **view))[0] == 202:
            pass
        return answer[1:]

    def data(self, route, **view):
        content = self.ask(route, **view)[1]
        offset = 4 + struct.unpack_from("<I", content)[0]
        data, index = json.loads(content[4:offset])
        for name, kind, size in index:
            offset += -offset % 8
            data[name] = np.frombuffer(content, kind, size, offset)
            offset += data[name].nbytes
        return data

    def influence(self, network, **view):
        """In SI units, for a disturbance of 1 m."""
        return (
            self.data("frame", network=network, units="metric", **{"scale": "head"} | view)["influence"]
            / 1000
        )
