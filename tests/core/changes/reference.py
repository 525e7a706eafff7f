"""EPANET's own toolkit on a file as it is, with none of our code between."""

from contextlib import contextmanager

import epanet
import numpy as np

NODES = 0
INITIAL_STATUS, INITIAL_SETTING, FLOW, SPEED_PATTERN = 4, 5, 8, 15
INITIAL_QUALITY, FULL_DEMAND, WALL_COEFFICIENT = 4, 32, 7
DURATION, ACCURACY, UNBALANCED = 0, 1, 14


class Toolkit:
    def __init__(self, handle):
        self.handle = handle

    def __getattr__(self, name):
        def call(*arguments):
            code, *results = getattr(epanet, f"EN_{name}")(self.handle, *arguments)
            assert code < 100, f"EPANET's error {code} in {name}"
            return results[0] if len(results) == 1 else results

        return call

    def set_link(self, name, key, value):
        self.setlinkvalue(self.getlinkindex(name), key, value)

    def add_pipe(self, name, start, end, length, diameter, roughness, kind=1):
        self.setpipedata(self.addlink(name, kind, start, end), length, diameter, roughness, 0)

    def scale_consumers(self, factor):
        for node in range(1, self.getcount(NODES) + 1):
            for category in range(1, self.getnumdemands(node) + 1):
                if (base := self.getbasedemand(node, category)) > 0:
                    self.setbasedemand(node, category, base * factor)

    def flows(self, hours=24, accuracy=1e-8):
        """By link, its flow at each whole hour, in the file's unit."""
        self.settimeparam(DURATION, hours * 3600)
        self.setoption(ACCURACY, accuracy)
        self.setoption(UNBALANCED, 0)
        self.openH()
        self.initH(0)
        rows, step = [], 1
        while step:
            if self.runH() % 3600 == 0:
                rows.append(self.getlinkvalues(FLOW))
            step = self.nextH()
        self.closeH()
        return {self.getlinkid(k + 1): column for k, column in enumerate(np.array(rows).T)}


@contextmanager
def toolkit(data, folder):
    (folder / "model.inp").write_bytes(data)
    handle = epanet.EN_createproject()[1]
    try:
        code = epanet.EN_open(handle, str(folder / "model.inp"), str(folder / "model.rpt"), "")[0]
        if code >= 100:
            epanet.EN_close(handle)
            raise AssertionError((folder / "model.rpt").read_text(errors="replace")[-1500:])
        yield Toolkit(handle)
    finally:
        epanet.EN_deleteproject(handle)


def flows_of(data, folder, hours=24, accuracy=1e-8):
    with toolkit(data, folder) as project:
        return project.flows(hours, accuracy)


def assert_same_flows(ours, theirs, tolerance=1e-6):
    """Within a share of the largest flow."""
    assert ours.keys() == theirs.keys()
    largest = max(np.abs(flows).max() for flows in theirs.values())
    for link, flows in theirs.items():
        np.testing.assert_allclose(ours[link], flows, rtol=0, atol=tolerance * largest + 1e-9, err_msg=link)
