"""What the page needs once for each network: geometry, IDs and the facts that no slider changes."""

import re
from typing import Any

import numpy as np

from layouts.ticks import log_ticks
from layouts.wording import unphysical_warning
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.notes import counted
from wdnvv_core.influence.model_check import inventory
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.day import time_step


def network_data(analysis: SolvedNetwork, geometry: Geometry) -> dict[str, Any]:
    network, responses, mains = analysis.network, analysis.responses, analysis.mains
    centre, scale = page_frame(geometry)
    extent = np.ptp(geometry.corners, axis=0)
    time_range = responses and responses.time_range
    return {
        "name": network.name,
        "inventory": re.sub(r"(?<=\d) ", "\u00a0", inventory(network)),
        "layoutNote": layout_note(geometry),
        "findings": len(analysis.warnings),
        "alarm": unphysical_warning(analysis),
        "units": network.unit_system,
        "duration": network.options.last_time,
        "timeStep": time_step(network.options.last_time),
        "startClock": network.options.start_clock,
        "tMax": analysis.t_max,
        "timeRange": time_range,
        "timeMarks": [(tick, duration_text(tick)) for tick in log_ticks(*time_range, 6)]
        if time_range
        else [],
        "pipeCount": network.pipe_count,
        "linkIds": network.links.ids,
        "nodeIds": network.nodes.ids,
        "tags": sorted(set(network.links.tags[: network.pipe_count]) - {""}),
        "frame": [*centre.tolist(), scale],
        "extent": (extent / scale).tolist(),
        "xy": ((geometry.xy - centre) / scale).astype(np.float32),
        "points": ((geometry.points - centre) / scale).astype(np.float32),
        "offsets": geometry.offsets.astype(np.int32),
        "linkStart": network.links.start.astype(np.int32),
        "linkEnd": network.links.end.astype(np.int32),
        "linkKind": network.links.kind.astype(np.uint8),
        "nodeKind": network.nodes.kind.astype(np.uint8),
        "pipeState": analysis.pipes.state.astype(np.uint8),
        "flow": analysis.point.flow.astype(np.float32),
        "diameter": network.links.diameter[: network.pipe_count].astype(np.float32),
        "length": network.links.length[: network.pipe_count].astype(np.float32),
        "mainOf": mains.of_link.astype(np.int32),
        "mainPipes": mains.pipes.astype(np.int32),
        "mainOffsets": mains.offsets.astype(np.int32),
        "mainLabels": {main: label for main, label in enumerate(mains.labels) if label},
        "stagnant": analysis.pipes.nearly_stagnant.astype(np.uint8),
        "idleNodes": analysis.insignificant_nodes.astype(np.uint8),
        "dependentCount": analysis.dependents.count.astype(np.int32),
        "dependentDemand": analysis.dependents.demand.astype(np.float32),
    }


def page_frame(geometry: Geometry) -> tuple[Floats, float]:
    """The origin and the unit of the page's coordinates, in the model's."""
    low, high = geometry.corners
    return (low + high) / 2, float((high - low).max()) or 1.0


def layout_note(geometry: Geometry) -> str:
    if geometry.all_alike:
        return "Automatic layout: the file's coordinates are all the same"
    if geometry.placed.all():
        return "Automatic layout: the file has too few coordinates"
    placed = int(geometry.placed.sum())
    return f"{counted(placed, 'node')} without coordinates placed automatically" if placed else ""
