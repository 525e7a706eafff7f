"""Pipes really closed in EPANET, on the original file."""

import tempfile
from pathlib import Path

import epanet
import numpy as np

from wdnvv_core.base.units import FLOW_UNITS

_INITIAL_STATUS, _FLOW, _TRIALS, _ACCURACY = 4, 8, 0, 1


def rerouting(path, network, pipes):
    """‖Δ pipe flows‖ at the start of the run when each pipe is closed."""
    handle = epanet.EN_createproject()[1]
    with tempfile.TemporaryDirectory() as folder:
        assert epanet.EN_open(handle, str(path), str(Path(folder, "run.rpt")), "")[0] < 100
        epanet.EN_setoption(handle, _ACCURACY, 1e-5)
        epanet.EN_setoption(handle, _TRIALS, 200)
        epanet.EN_openH(handle)
        order = np.array([epanet.EN_getlinkindex(handle, name)[1] for name in network.pipe_ids])

        def flows():
            epanet.EN_initH(handle, 10)
            epanet.EN_runH(handle)
            return np.array(epanet.EN_getlinkvalues(handle, _FLOW)[1])[order - 1]

        before, found = flows(), []
        for link in order[pipes].tolist():
            assert epanet.EN_setlinkvalue(handle, link, _INITIAL_STATUS, 0)[0] == 0
            found.append(np.linalg.norm(flows() - before))
            epanet.EN_setlinkvalue(handle, link, _INITIAL_STATUS, 1)
        epanet.EN_closeH(handle)
        epanet.EN_deleteproject(handle)
    return np.array(found) * FLOW_UNITS[network.options.flow_units]
