"""The valves by what their failure adds: as a table, a layer and a sentence."""

from typing import Any

import numpy as np

from layouts.grids import named_grid
from layouts.map.layers import Colouring, Layer, plain_layer
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.network.segments import NO_SEGMENT
from wdnvv_core.studies.segments.result import Segments

_MARKED_VALVES = 10


def harm_unit(study: Segments, units: Units) -> tuple[str, Unit]:
    if study.harm == "customer_harm":
        return "Harm", Unit("customer-hours" if study.conditions.duration else "customers", 1.0)
    return ("Lost", units.volume) if study.conditions.duration else ("Unmet", units.flow)


def worst_valves(study: Segments) -> Ints:
    if not (failures := study.failures):
        return np.zeros(0, dtype=np.int64)
    return failures.order[failures.values[f"extra_{study.harm}"][failures.order] > 0][:_MARKED_VALVES]


def valve_grid(study: Segments, units: Units) -> list[Any]:
    if not study.failures:
        return []
    segmentation, failures, (word, unit) = study.segmentation, study.failures, harm_unit(study, units)
    order, ids = failures.order, segmentation.network.links.ids
    columns = {
        f"Adds if it fails, {unit.name}": failures.values[f"extra_{study.harm}"][order] / unit.size,
        f"{word} then, {unit.name}": failures.values[study.harm][order] / unit.size,
    }
    sides = failures.segment[order].tolist()
    notes = [
        "unsolved" if not solved else "" if side == NO_SEGMENT else f"shutting {segmentation.ids[side]}"
        for solved, side in zip(failures.converged[order], sides, strict=True)
    ]
    links = [
        ids[segmentation.links[side][0] if side != NO_SEGMENT and segmentation.links.sizes[side] else link]
        for side, link in zip(sides, segmentation.valves.link[order], strict=True)
    ]
    return named_grid("Valve", [segmentation.valves.ids[valve] for valve in order], links, columns, notes)


def _valve_layer(study: Segments, units: Units) -> Layer:
    if not study.failures:
        return plain_layer(study.analysis.network)
    worst = np.zeros(study.segmentation.count + 1)  # the last is for NO_SEGMENT
    with np.errstate(invalid="ignore"):  # what is unknown stays so
        np.maximum.at(worst, study.failures.segment, study.failures.values[f"extra_{study.harm}"])
    values = worst[study.segmentation.of_link[: study.analysis.network.pipe_count]]
    unit, label = harm_unit(study, units)[1], "Added if one valve fails"
    return Layer(unit, values, left_out="Unsolved", none="Nothing", marks=[], label=label)


def _valve_sentence(study: Segments, units: Units) -> str:
    if not study.failures:
        return "The valves are still being ranked."
    if not len(worst := worst_valves(study)):
        return "No valve's failure makes a shutdown worse."
    extra, valves = study.failures.values[f"extra_{study.harm}"][worst[0]], study.segmentation.valves
    amount = study.harm_text(extra, units)
    costs = {"lost_volume": f"{amount} more is lost", "shortfall": f"{amount} more goes unmet"}
    cost = costs.get(study.harm, f"the harm grows by {amount}")
    return f"Valve {valves.ids[worst[0]]} matters most: if it will not shut, {cost}."


FAILURES = Colouring(
    "valve-failure",
    "Segments: if a valve fails",
    _valve_sentence,
    _valve_layer,
    "Colour shows the most that one failed valve adds to each segment's shutdown.",
)
