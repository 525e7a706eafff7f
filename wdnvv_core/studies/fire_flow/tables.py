"""The columns and the words that junctions and hydrants share."""

from typing import Any

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.network import Network
from wdnvv_core.studies.fire_flow.flows import MAX_DRAW_M3S, FlowStatus, SiteFlows

FLOW_UNITS = {"static_pressure": "m", "flow_at_junction": "m³/s", "available_flow": "m³/s"}
LIMIT_UNITS = {"residual_pressure": "m", "required_flow": "m³/s"}


def flow_columns(network: Network, flows: SiteFlows, required: Floats | None) -> dict[str, Any]:
    """A table's columns for any sites. `required` is by site, and NaN where one has none."""
    is_solved, labels = (flows.status == FlowStatus.SOLVED).tolist(), [status.label for status in FlowStatus]

    def where_solved(values: Bools) -> list[bool | None]:
        return [value if solved else None for value, solved in zip(values.tolist(), is_solved, strict=True)]

    columns = {
        "static_pressure": flows.static_pressure,
        "flow_at_junction": flows.flow_at_junction,
        "available_flow": flows.available_flow,
        "limited_by": [network.nodes.ids[node] if node >= 0 else None for node in flows.limited_by.tolist()],
        "at_least": where_solved(flows.at_least),
        "at_least_at_junction": where_solved(flows.flow_at_junction >= MAX_DRAW_M3S),
        "status": [labels[status] for status in flows.status.tolist()],
    }
    if required is not None:
        verdicts = zip(flows.meets(required).tolist(), flows.falls_short(required).tolist(), strict=True)
        columns["meets_required"] = [meets if meets or short else None for meets, short in verdicts]
    return columns


def marked_text(flows: SiteFlows, residual: str) -> str:
    """'3 have no supply and 1 is under 14 m already', or '' if every site has a number or is waiting."""
    wordings = {
        FlowStatus.NO_SUPPLY: ("has no supply", "have no supply"),
        FlowStatus.UNDER_RESIDUAL: (f"is under {residual} already", f"are under {residual} already"),
        FlowStatus.FAILED: ("could not be solved",) * 2,
    }
    parts = [f"{n:,} {forms[n > 1]}" for status, forms in wordings.items() if (n := flows.count(status))]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
