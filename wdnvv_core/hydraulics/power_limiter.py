"""Keeping the head of a pump that is rated by its power alone within what EPANET can solve.

Such a pump lifts power ÷ flow. When a closure leaves it only a trickle, that is tens of kilometres, at which
EPANET's closed links leak and it does not converge. The trickle is set by what is drawn behind the pump and
not by its power. So less power gives the same flows, as long as the head stays above any real one.
"""

from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.hydraulics.toolkit import Balance, EpanetModel
from wdnvv_core.network import Network

MAX_REAL_LIFT_M = 1000.0
"""Metres; more than any pump of a water network lifts."""
_TARGET_LIFT_M = 1.5 * MAX_REAL_LIFT_M
_MIN_POWER_SHARE = 1e-5
_RESTART_POWER_SHARE = 0.01


class PowerLimiter:
    """Lowers such a pump's power once a solve has failed or it has stopped, and restores it with the flow."""

    def __init__(self, epanet: EpanetModel, network: Network) -> None:
        self._epanet, self._links = epanet, network.links
        self._shares: dict[int, float] = {}

    @property
    def is_acting(self) -> bool:
        return bool(self._shares)

    def power_shares(self, solved: Moment, balance: Balance, first: bool) -> dict[int, float]:
        """By pump, the share of its power with which to solve again. Empty if the solution can stand.

        A pump that has stopped is restarted only after the `first` solve of a step.
        """
        shares = {}
        for pump in self._links.power:
            start, end = self._links.start[pump], self._links.end[pump]
            lift = float(solved.head[end] - solved.head[start])
            share = self._shares.get(pump, 1.0)
            too_high = balance != Balance.CONVERGED and lift > 1.2 * _TARGET_LIFT_M
            # For less than a trickle EPANET stops the pump, although those behind it are dry.
            if first and solved.passage.forward[pump] and solved.supplied[start] and not solved.supplied[end]:
                shares[pump] = max(share * _RESTART_POWER_SHARE, _MIN_POWER_SHARE)
            elif share < 1 and not solved.is_open[pump]:
                shares[pump] = 1.0
            elif solved.is_open[pump] and (too_high or (share < 1 and lift < MAX_REAL_LIFT_M)):
                target_share = share * _TARGET_LIFT_M / lift if lift > 1 else 1.0
                shares[pump] = min(max(target_share, _MIN_POWER_SHARE), 1.0)
        return shares

    def set(self, shares: dict[int, float]) -> None:
        """The run must be restarted afterwards."""
        self._epanet.set_powers({pump: share * self._links.power[pump] for pump, share in shares.items()})
        self._shares = {pump: share for pump, share in (self._shares | shares).items() if share < 1}

    def release(self) -> None:
        if self._shares:
            self.set(dict.fromkeys(self._shares, 1.0))
