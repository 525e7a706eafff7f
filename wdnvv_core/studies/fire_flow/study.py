"""The study `fire-flow`: its function, its options and its declaration."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.reading.records.hydrants import HydrantChoice, load_hydrants
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.fire_flow.closer_look import closer_look
from wdnvv_core.studies.fire_flow.draws import check_hydraulics
from wdnvv_core.studies.fire_flow.flows import RESIDUAL_M, check_limits
from wdnvv_core.studies.fire_flow.hydrants import (
    HydrantFlows,
    find_places,
    hydrant_sites,
    look_at_hydrant,
    waiting_flows,
)
from wdnvv_core.studies.fire_flow.options import REQUIRED, RESIDUAL
from wdnvv_core.studies.fire_flow.result import FireFlow
from wdnvv_core.studies.fire_flow.sites import Site
from wdnvv_core.studies.fire_flow.survey import Survey, survey
from wdnvv_core.studies.record_options import EPSG, HYDRANT_OPTIONS
from wdnvv_core.studies.study import SCHEDULER, Option, Study


@checked
def fire_flow(
    analysis: SolvedNetwork,
    *,
    nodes: Sequence[str] | None = None,
    residual: float = RESIDUAL_M,
    required: float | None = None,
    hydrants: HydrantChoice = None,
    hydrant_columns: Mapping[str, str | None] | None = None,
    epsg: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> FireFlow:
    """Find how much can be drawn at each junction, on top of all demands, before pressure runs out.

    Args:
        analysis: What `analyze` returned.
        nodes: The IDs of junctions or hydrants. By default all. A single one also gets the tables "curve"
            and "head_losses", and the smallest resizing with which it would have the required flow.
        residual: In m. The pressure that the junction and every consumer must keep.
        required: In m³/s. The flow to pass or fail against. A hydrant's own comes first.
        hydrants: The path of a hydrant file or a valve layer, or a frame. It adds the table "hydrants".
        hydrant_columns: How to read that file, such as {"required": "NFF", "flows": "gpm"}.
        epsg: The model's coordinate system, such as 27700, to which GIS points are reprojected.
        scheduler: The address of a Dask scheduler, to use in place of this machine's cores.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The table "junctions", the least available flow first, in m³/s and m; and "low_consumers", which are
        under the residual without a draw. `with_required` compares with another flow at once.

    Example:
        >>> fire_flow(analysis, required=0.02).to_dict()["junctions_short"]
        3
    """
    return fire_flow_of(**locals())


def fire_flow_of(
    analysis: SolvedNetwork,
    *,
    nodes: str | Sequence[str] | None = None,
    residual: float = RESIDUAL_M,
    required: float | None = None,
    hydrants: HydrantChoice = None,
    hydrant_columns: Mapping[str, str | None] | None = None,
    epsg: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    so_far: Callable[[FireFlow], None] | None = None,
) -> FireFlow:
    """The study's one entry. `so_far` gets a draft about once a second, in which `waiting` is above zero."""
    check_hydraulics(analysis.point)
    check_limits(residual, required)
    network = analysis.network
    records = load_hydrants(network, hydrants, hydrant_columns, epsg)
    junctions, rows = find_places(network, records, nodes)
    none_yet = Survey(waiting_flows(len(junctions)), rows[:0], np.zeros(0))

    def result(at_junctions: Survey, at_hydrants: Survey | None) -> FireFlow:
        if at_hydrants:
            at_junctions = replace(
                at_junctions if at_junctions is not none_yet else replace(at_hydrants, flows=none_yet.flows),
                spot_checks=at_junctions.spot_checks + at_hydrants.spot_checks,
                disagreeing=at_junctions.disagreeing + at_hydrants.disagreeing,
            )
        flows = at_hydrants.flows if at_hydrants else waiting_flows(0)
        at_rows = HydrantFlows(records, rows, flows) if records else None
        return FireFlow(analysis, residual, required, junctions, at_junctions, hydrants=at_rows)

    def surveyed(sites: Sequence[Site] | Ints, as_draft: Callable[[Survey], FireFlow]) -> Survey:
        draft = (lambda partial: so_far(as_draft(partial))) if so_far else None
        return survey(
            network, analysis.point, sites, residual, scheduler=scheduler, progress=progress, draft=draft
        )

    # Hydrants split their pipes. In a survey of their own, they change no junction's flow.
    at_hydrants = None
    if records and len(rows):
        at_hydrants = surveyed(hydrant_sites(records, rows), lambda partial: result(none_yet, partial))
    at_junctions = (
        surveyed(junctions, lambda partial: result(partial, at_hydrants)) if len(junctions) else none_yet
    )
    whole = result(at_junctions, at_hydrants)
    if nodes is None or len(junctions) + len(rows) > 1:
        return whole
    if records and len(rows):
        look = look_at_hydrant(
            analysis, records, int(rows[0]), required, residual=residual, progress=progress
        )
        return replace(whole, look=look, hydrant=int(rows[0]))
    look = closer_look(analysis, int(junctions[0]), residual=residual, required=required, progress=progress)
    return replace(whole, look=look)


NODES = Option(
    "nodes",
    str,
    "Only these junctions or hydrants: A,B, or hydrant:A if a junction has that ID too. A single one also "
    "gets its curve, its head losses and a resizing, and prints as one page with -o NAME.html.",
    metavar="IDS",
    link_key="fire_nodes",
)
STUDY = Study(
    "fire-flow",
    "Fire flow",
    "How much can be drawn for a fire, or for a new development?",
    "Each junction draws water until it, or any consumer, is down to the residual pressure.",
    fire_flow_of,
    "state",
    (NODES, RESIDUAL, REQUIRED, *HYDRANT_OPTIONS, EPSG, SCHEDULER),
    reported_with="required",
)
