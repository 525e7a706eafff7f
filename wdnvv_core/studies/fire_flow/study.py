"""The study `fire-flow`: its function, its options and its declaration."""

from collections.abc import Callable, Sequence

from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.fire_flow.closer_look import closer_look
from wdnvv_core.studies.fire_flow.draws import check_hydraulics
from wdnvv_core.studies.fire_flow.flows import RESIDUAL_M, check_limits
from wdnvv_core.studies.fire_flow.options import REQUIRED, RESIDUAL
from wdnvv_core.studies.fire_flow.result import FireFlow
from wdnvv_core.studies.fire_flow.sites import find_junctions
from wdnvv_core.studies.fire_flow.survey import Survey, survey
from wdnvv_core.studies.study import SCHEDULER, Option, Study


@checked
def fire_flow(
    analysis: SolvedNetwork,
    *,
    nodes: Sequence[str] | None = None,
    residual: float = RESIDUAL_M,
    required: float | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> FireFlow:
    """Find how much can be drawn at each junction, on top of all demands, before pressure runs out.

    Args:
        analysis: What `analyze` returned.
        nodes: The IDs of the junctions. By default all. A single one also gets the tables "curve" and
            "head_losses", and the smallest resizing with which it would have the required flow.
        residual: In m. The pressure that the junction and every consumer must keep.
        required: In m³/s. The flow to pass or fail against.
        scheduler: The address of a Dask scheduler, to use in place of this machine's cores.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The table "junctions", the least available flow first, in m³/s and m; and "low_consumers", which are
        under the residual without a draw. `with_required` compares with another flow at once.

    Example:
        >>> fire_flow(analysis, required=0.02).to_dict()["junctions_short"]
        3
    """
    return fire_flow_of(
        analysis, nodes=nodes, residual=residual, required=required, scheduler=scheduler, progress=progress
    )


def fire_flow_of(
    analysis: SolvedNetwork,
    *,
    nodes: str | Sequence[str] | None = None,
    residual: float = RESIDUAL_M,
    required: float | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    so_far: Callable[[FireFlow], None] | None = None,
) -> FireFlow:
    """The study's one entry. `so_far` gets a draft about once a second, in which `waiting` is above zero."""
    check_hydraulics(analysis.point)
    check_limits(residual, required)
    junctions = find_junctions(analysis.network, nodes)

    def draft(partial: Survey) -> None:
        if so_far:
            so_far(FireFlow(analysis, residual, required, junctions, partial))

    whole = survey(
        analysis.network,
        analysis.point,
        junctions,
        residual,
        scheduler=scheduler,
        progress=progress,
        draft=draft,
    )
    look = None
    if nodes is not None and len(junctions) == 1:
        look = closer_look(
            analysis, int(junctions[0]), residual=residual, required=required, progress=progress
        )
    return FireFlow(analysis, residual, required, junctions, whole, look)


NODES = Option(
    "nodes",
    str,
    "Only these junctions: A,B. A single one also gets its curve, its head losses and a resizing.",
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
    (NODES, RESIDUAL, REQUIRED, SCHEDULER),
)
