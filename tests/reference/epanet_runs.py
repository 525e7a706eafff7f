"""EPANET run on the user's own file, past our reader and our toolkit wrapper."""

import tempfile
from pathlib import Path

import epanet
import numpy as np

from wdnvv_core.base.units import FLOW_UNITS, GRAVITY

_MINOR_LOSS, _FLOW, _TRIALS, _ACCURACY = 3, 8, 0, 1


def perturbed_influence(path, analysis, pipes):
    """‖Δ pipe flows‖/Δh when each pipe gets a little more minor loss, in EPANET 2.3."""
    network, unit = analysis.network, FLOW_UNITS[analysis.network.options.flow_units]
    handle = epanet.EN_createproject()[1]
    with tempfile.TemporaryDirectory() as folder:
        assert epanet.EN_open(handle, str(path), str(Path(folder, "run.rpt")), "")[0] < 100
        epanet.EN_setoption(handle, _ACCURACY, 1e-7)
        epanet.EN_setoption(handle, _TRIALS, 500)
        epanet.EN_openH(handle)
        order = np.array([epanet.EN_getlinkindex(handle, name)[1] for name in network.pipe_ids])

        def flows():
            epanet.EN_initH(handle, 10)
            epanet.EN_runH(handle)
            return np.array(epanet.EN_getlinkvalues(handle, _FLOW)[1])[order - 1] * unit

        def gain(pipe, share):
            area, link = network.links.area[pipe], int(order[pipe])
            extra = share * analysis.pipes.head_loss[pipe] * 2 * GRAVITY * (area / before[pipe]) ** 2
            own = network.links.minor_loss[pipe]
            epanet.EN_setlinkvalue(handle, link, _MINOR_LOSS, own + extra)
            after = flows()
            epanet.EN_setlinkvalue(handle, link, _MINOR_LOSS, max(own, 1e-12))
            return np.linalg.norm(after - before) / (extra * (after[pipe] / area) ** 2 / (2 * GRAVITY))

        # Steps that stand well above EPANET's rounding, extrapolated to none.
        before = flows()
        found = [2 * gain(pipe, 0.04) - gain(pipe, 0.08) for pipe in pipes]
        epanet.EN_closeH(handle)
        epanet.EN_deleteproject(handle)
    return np.array(found)


def flows_in_epanet_2_2(path, network, folder):
    """Link flows at the start, in m³/s, from the EPANET 2.2 library that wntr ships."""
    from wntr.epanet.toolkit import ENepanet

    run = ENepanet(version=2.2)
    run.ENopen(str(path), str(folder / "old.rpt"), "")
    run.ENopenH()
    run.ENinitH(0)
    run.ENrunH()
    flows = [run.ENgetlinkvalue(run.ENgetlinkindex(name), _FLOW) for name in network.links.ids]
    run.ENcloseH()
    run.ENclose()
    return np.array(flows) * FLOW_UNITS[network.options.flow_units]


def closure_in_wntr(model, pipe, min_pressure, folder):
    """Delivered demand and pressure at the junctions, from one wntr run with a pipe (or none) closed."""
    import wntr

    options = model.options
    options.time.duration, options.hydraulic.accuracy, options.quality.parameter = 0, 1e-5, "NONE"
    options.hydraulic.demand_model, options.hydraulic.required_pressure = "PDD", min_pressure
    options.hydraulic.minimum_pressure = 0
    if pipe:
        link = model.get_link(pipe)
        status, link.initial_status = link.initial_status, wntr.network.LinkStatus.Closed
    nodes = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(Path(folder, "closure"))).node
    if pipe:
        link.initial_status = status
    return tuple(
        nodes[name].loc[0, model.junction_name_list].to_numpy(float) for name in ("demand", "pressure")
    )
