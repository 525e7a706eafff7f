"""EPANET 2.3 and 2.2 given a model's text as it stands, and run through time."""

import tempfile
from functools import partial
from pathlib import Path

import epanet
import numpy as np

_FLOW, _LINK_COUNT = 8, 2


class _RefusedError(Exception):
    pass


def flows_by_time(text, version):
    """{seconds: {link: flow}} in the file's unit, or None if this version refuses the text."""
    with tempfile.TemporaryDirectory() as folder:
        path, report = Path(folder, "model.inp"), str(Path(folder, "model.rpt"))
        path.write_bytes(text.encode())
        try:
            return {2.3: _run_2_3, 2.2: _run_2_2}[version](str(path), report)
        except _RefusedError:
            return None


def _run_2_3(path, report):
    handle = epanet.EN_createproject()[1]

    def call(name, *arguments):
        code, *values = np.array(getattr(epanet, f"EN_{name}")(handle, *arguments), dtype=object).ravel()
        if code >= 100:
            raise _RefusedError
        return values[0] if values else None

    try:
        return _run(call, path, report, partial(call, "getlinkid"))
    finally:
        epanet.EN_deleteproject(handle)


def _run_2_2(path, report):
    from ctypes import create_string_buffer

    from wntr.epanet.exceptions import EpanetException
    from wntr.epanet.toolkit import ENepanet

    run = ENepanet(version=2.2)

    def call(name, *arguments):
        try:
            return getattr(run, f"EN{name}")(*arguments)
        except EpanetException as error:
            raise _RefusedError from error

    def link_id(index):
        name = create_string_buffer(64)
        run.ENlib.EN_getlinkid(run._project, index, name)
        return name.value.decode()

    try:
        return _run(call, path, report, link_id)
    finally:
        run.ENlib.EN_deleteproject(run._project)


def _run(call, path, report, link_id):
    call("open", path, report, "")
    links = {index: link_id(index) for index in range(1, call("getcount", _LINK_COUNT) + 1)}
    call("openH")
    call("initH", 0)
    flows, step = {}, 1
    while step and len(flows) < 500:
        time = call("runH")
        flows[time] = {name: call("getlinkvalue", index, _FLOW) for index, name in links.items()}
        step = call("nextH")
    call("closeH")
    return flows
