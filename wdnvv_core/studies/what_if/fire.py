"""Fire flow before and after: at the hydrants if there are any, or else at the junctions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Table
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.reading.records.hydrants import load_hydrants
from wdnvv_core.studies.fire_flow import study as fire_flow
from wdnvv_core.studies.fire_flow.hydrants import HYDRANT_PREFIX
from wdnvv_core.studies.forecast.options import stage_values

FIRE_OPTIONS = tuple(option for option in fire_flow.STUDY.options if option.help and option.name != "nodes")


@dataclass(frozen=True, eq=False, repr=False)
class FireCover:
    noun: str
    """ "hydrant" or "junction"."""
    available_flow: Mapping[str, float | None]
    """By ID, in m³/s; None where there is no number."""
    passing: frozenset[str]
    failing: frozenset[str]
    """Those that have a required flow and work, but give less, or have no supply or too little pressure."""
    warnings: tuple[str, ...]
    context: Mapping[str, Any]
    """The settings and records behind it."""

    @property
    def weakest(self) -> tuple[float, str] | None:
        return min(
            ((flow, name) for name, flow in self.available_flow.items() if flow is not None), default=None
        )


def is_set_up(values: Mapping[str, Any]) -> bool:
    hydrants = values.get("hydrants")
    return values.get("required") is not None or not (
        hydrants is None or (isinstance(hydrants, str) and hydrants == "none")
    )


def fire_cover(analysis: SolvedNetwork, values: Mapping[str, Any], progress: Progress) -> FireCover:
    settings = stage_values(FIRE_OPTIONS, values)
    choice, columns = settings.pop("hydrants", None), settings.pop("hydrant_columns", None)
    hydrants = load_hydrants(analysis.network, choice, columns, settings.get("epsg"))
    places = [HYDRANT_PREFIX + name for name in hydrants.ids] if hydrants else None
    result = fire_flow.fire_flow_of(analysis, nodes=places, hydrants=hydrants, **settings, progress=progress)
    noun = "hydrant" if hydrants else "junction"
    rows = result.table(f"{noun}s").records()
    judged = [row for row in rows if row.get("required_flow", values.get("required")) is not None]
    is_dry = ("no_supply", "under_residual")
    return FireCover(
        noun,
        {row["id"]: row["available_flow"] for row in rows},
        frozenset(row["id"] for row in judged if row["meets_required"]),
        frozenset(row["id"] for row in judged if row["meets_required"] is False or row["status"] in is_dry),
        result.own_warnings(analysis.network.units()),
        result.context(),
    )


def newly_failing(before: FireCover | None, after: FireCover | None) -> list[str]:
    """Those that had their required flow, and are not known to have it now."""
    if not before or not after or before.noun != after.noun:
        return []
    return [name for name in after.available_flow if name in before.passing and name not in after.passing]


def fire_table(before: FireCover, after: FireCover) -> Table:
    """Those that a change makes fail come first, and then the least flow."""

    def verdict(cover: FireCover, name: str) -> bool | None:
        return True if name in cover.passing else False if name in cover.failing else None

    rows = [
        (name, before.available_flow.get(name), flow, verdict(before, name), verdict(after, name))
        for name, flow in after.available_flow.items()
    ]
    rows.sort(key=lambda row: not (row[3] and not row[4]))
    flows = ("available_flow_before", "available_flow_after")
    return Table.of(
        ("id", *flows, "meets_required_before", "meets_required_after"), rows, **dict.fromkeys(flows, "m³/s")
    )
