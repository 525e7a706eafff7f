"""Plain words for the names of tables, columns and settings."""

from collections.abc import Iterable
from itertools import count

from wdnvv_core.base.notes import capitalised

_TITLES = {
    "at": "Time into the model's run",
    "at_clock": "Time of day",
    "clock": "Time of day",
    "peak_time": "Peak, time into the model's run",
    "peak_clock": "Peak, time of day",
    "main_influence": "Influence of its main",
    "main_rank": "Rank of its main",
    "t": "Time",
    "t_max": "Time for disturbances to die out (T_max)",
    "horizon": "Time horizon",
    "insignificant": "In no loop (insignificant)",
    "insignificant_pipes": "Pipes in no loop (insignificant)",
    "insignificant_pipes_bound": "Of those, found by the paper's leaf pruning",
    "insignificant_nodes": "Nodes with only such pipes",
    "insignificant_nodes_bound": "Of those nodes, found by the paper's leaf pruning",
    "dependent_customers": "Customers with no other supply",
    "dependent_demand": "Demand with no other supply",
    "dependent_junctions": "Junctions with no other supply",
    "start_node": "From node",
    "end_node": "To node",
    "cut_off_demand": "Demand cut off",
    "cut_off_junctions": "Junctions cut off",
    "low_pressure_junctions": "More junctions under the minimum pressure",
    "min_pressure": "Minimum pressure",
    "linear": "Flow change, linear model",
    "nonlinear": "Flow change, nonlinear model",
    "selected": "Renew",
    "always_selected": "Renew at any weight",
    "benefit": "Share of the risk",
    "volume_term": "Of it, from water not supplied",
    "influence_term": "Of it, from influence",
    "value_rank": "Rank by risk per cost",
    "together_with": "Only together with",
    "kind_rate": "Break rate of its kind",
    **{f"top_{top}_percent": f"Share of the breaks on the top {top}%" for top in (5, 10, 20)},
    "new_valves_at": "New valves, next to node",
    "new_valves_cost": "Cost of the new valves",
    "new_valves_benefit": "Share of the risk, new valves",
    "in_use": "Rates in use",
    "trend_per_year": "Yearly change in breaks",
    "best": "Best rank",
    "median": "Median rank",
    "worst": "Worst rank",
}
_SETTING_TITLES = {"time": "Time into the model's run", "size": "Size of the disturbance"}
"""In a table, these are the user's own columns."""
_ID_TITLES = {
    "pipes": "Pipe",
    **dict.fromkeys(("replacements", "rank_ranges"), "Pipe or main"),
    "new_valves": "Valve",
    "schemes": "Scheme",
}
_ID_TITLES |= {
    f"{noun}s": noun.capitalize() for noun in ("node", "main", "junction", "segment", "valve", "tank")
}


def spaced(name: str) -> str:
    return capitalised(name).replace("_", " ")


def column_title(name: str, table: str = "") -> str:
    """The title of a table's column, or without a table of a setting."""
    if name == "id":
        return _ID_TITLES.get(table, "ID")
    return _TITLES.get(name) or (None if table else _SETTING_TITLES.get(name)) or spaced(name)


def distinct(heads: Iterable[str], suffix: str = " (own)") -> list[str]:
    """The heads, with the suffix after any that repeats an earlier one, in any case."""
    unique: dict[str, str] = {}
    for head in heads:
        free = next(name for repeats in count() if (name := head + suffix * repeats).casefold() not in unique)
        unique[free.casefold()] = free
    return list(unique.values())
