"""What a reader must be told first when the model does not serve its customers even with nothing shut.

Every harm is net of that run. Whoever is dry in it cannot lose water, so the harms then come out too small.
"""

import numpy as np

from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Units, percent, volume_text
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.network import Network, NodeKind
from wdnvv_core.outages.history import RunHistory

ASK_FOR_AN_INSTANT = "Leave out the duration to get the result for the first instant."


def baseline_warning(
    network: Network, normal: RunHistory, units: Units, offer: str = ASK_FOR_AN_INSTANT
) -> str:
    """The warning; empty if the normal run is sound. `offer` says how to get the instant result instead."""
    if normal.failure:
        return (
            f"With nothing shut, {normal.failure}. So only the first instant is known, "
            "and not what tanks, patterns and controls do afterwards."
        )
    if not normal.runs_dry:
        return ""
    lost, demand = normal.lost_volume or 0.0, normal.demand_volume
    amount = (
        f"{volume_text(lost, units)} of {volume_text(demand, units)} ({percent(lost / demand, 0)}) "
        f"goes unmet in {duration_text(int(normal.times[-1]))}"
    )
    caveat = "Harms are net of that, so they leave out whoever is short anyway."
    if (step := normal.worsens_at) is None:
        junctions = counted(int((normal.first_unmet == 0).sum()), "junction")
        return f"Even with nothing shut, the model fails {junctions} from the start: {amount}. {caveat}"
    share = normal.unmet[step] / normal.demand[step]
    who = "everyone is dry" if share > 0.995 else f"{percent(share, 0)} of demand goes unmet"
    when, tanks = duration_text(int(normal.times[step])), _empty_tanks(network, normal, step)
    return (
        f"Even with nothing shut, the model runs dry: {who} from {when} on{tanks}, "
        f"and {amount}. {caveat} {offer}"
    )


def _empty_tanks(network: Network, normal: RunHistory, step: int) -> str:
    """The tanks that are empty at that step, the last to have emptied first."""
    tanks = np.flatnonzero(network.nodes.kind == NodeKind.TANK)
    empty = normal.tank_empty[: step + 1]
    order = np.argsort(empty.sum(axis=0), kind="stable")
    names = [network.nodes.ids[tank] for tank in tanks[order[empty[-1, order]]]]
    if not names:
        return ""
    return (
        f", when tank {names[0]} is empty"
        if len(names) == 1
        else f", when tanks {listed(names, 3)} are empty"
    )
