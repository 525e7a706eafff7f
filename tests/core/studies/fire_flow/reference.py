"""Fire flow by a loop on plain EPANET, on the user's own file: warm starts and Brent's method."""

from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import epanet
import numpy as np
from scipy.optimize import brentq

from tests.reference.plain_epanet import plain_run
from wdnvv_core.base.units import FLOW_UNITS, length_unit
from wdnvv_core.changes import export_model

MAX_DRAW = 0.315
_HEAD, _ASKED, _MULTIPLIER, _POWER, _RESET_FLOWS = 10, 32, 4, 18, 10


@contextmanager
def epanet_loop(path, network, residual=14.0, cold=False):
    """A file that EPANET refuses as it stands is given to it with our reader's repairs."""
    with ExitStack() as stack:
        try:
            run = stack.enter_context(plain_run(path, network))
        except AssertionError:
            repaired = Path(stack.enter_context(TemporaryDirectory()), "repaired.inp")
            repaired.write_bytes(export_model(network)[0])
            run = stack.enter_context(plain_run(repaired, network))
        yield EpanetLoop(run, residual, cold)


def agrees(ours, theirs):
    return np.abs(np.subtract(ours, theirs)) <= np.maximum(0.02 * np.asarray(theirs), 5e-4)


class EpanetLoop:
    """At the start of the run. `cold` starts each solve afresh, to undo what a control has switched."""

    def __init__(self, run, residual, cold):
        self.run, self.residual, self.cold, self.solves, self.unbalanced = run, residual, cold, 0, 0
        network = run.network
        self.metres = length_unit(network.options.flow_units)
        self.flow_unit = FLOW_UNITS[network.options.flow_units] * run.call("getoption", _MULTIPLIER)
        run.call("closeH")
        for pump, power in network.links.power.items():  # EPANET 2.3.5 converts kW twice as it reads them
            run.call("setlinkvalue", int(run.links[pump]), _POWER, power)
        run.call("openH"), run.call("initH", 0)
        run.call("setdemandmodel", 0, 0.0, 1.0, 0.5)
        run.call("addpattern", "fire-flat")
        self.static = self._solve()
        asked = np.array(run.call("getnodevalues", _ASKED))[run.nodes - 1]
        self.consumers = np.flatnonzero(~network.nodes.fixed_head & (asked > 0) & (self.static >= residual))

    def _solve(self):
        if self.cold:
            self.run.call("initH", _RESET_FLOWS)
        self.solves += 1
        self.unbalanced += epanet.EN_runH(self.run.handle)[0] in (1, 2, 110)
        heads = self.run.call("getnodevalues", _HEAD)
        heads = np.fromiter(heads, float, len(heads))[self.run.nodes - 1]
        return heads * self.metres - self.run.network.nodes.elevation

    def pressures(self, node, draw):
        number, call = int(self.run.nodes[node]), self.run.call
        call("adddemand", number, float(draw) / self.flow_unit, "fire-flat", "fire")
        pressure = self._solve()
        call("setbasedemand", number, call("getnumdemands", number), 0.0)
        return pressure

    def flows(self, node, tolerance=1e-3, exponent=1.85):
        """The flow at the junction, the available flow and the junction that limits it, or −1.

        The search is in a power of the draw, in which the pressure is nearly linear.
        """
        tried, watched = {0.0: self.static}, np.r_[node, self.consumers]
        if self.static[node] < self.residual:
            return np.nan, np.nan, -1

        def margin(power, nodes):
            if power not in tried:
                tried[power] = self.pressures(node, power ** (1 / exponent))
            return tried[power][nodes].min() - self.residual

        def largest(most, nodes):
            if margin(most, nodes) >= 0:
                return most
            return brentq(margin, 0.0, most, args=(nodes,), xtol=1e-5**exponent, rtol=exponent * tolerance)

        available = at_junction = largest(MAX_DRAW**exponent, [node])
        if margin(at_junction, watched) < min(margin(at_junction, [node]), 0):
            available = largest(at_junction, watched)
        limiting = watched[tried[available][watched].argmin()] if available < MAX_DRAW**exponent else -1
        return at_junction ** (1 / exponent), available ** (1 / exponent), limiting
