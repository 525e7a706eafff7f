"""Picking the hydrants out of a layer of valves."""

import re
from dataclasses import replace

import numpy as np

from wdnvv_core.base.import_report import LEFT_OUT, USED, CodedColumn, CodedValue
from wdnvv_core.base.notes import listed, quoted
from wdnvv_core.reading.records.hydrants.fields import FLAG_HEADS, HYDRANT, HYDRANT_NAMES, VALVE_TYPES
from wdnvv_core.reading.records.meanings import meaning_of
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.valves.fields import VALVES
from wdnvv_core.reading.tables.heads import head_key


def leave_out_valves(records: RecordTable) -> None:
    """In a layer of valves, keep only the rows that a type or a flag calls a hydrant or a hydrant's valve."""
    types = {at: column for at, column in records.coded.items() if HYDRANT in column.may_mean}
    types |= {at: c for at, c in records.coded.items() if any(v.meaning == HYDRANT for v in c.values)}

    def is_hydrant(value: CodedValue) -> bool:
        return value.meaning == HYDRANT or records.choices.get(value.key) == USED

    telling = {at: column for at, column in types.items() if any(map(is_hydrant, column.values))}
    if not _is_valve_layer(records, types, bool(telling)):
        for column in telling.values():
            if others := [v for v in column.values if v.meaning == USED and v.cell and not is_hydrant(v)]:
                text = f"Under {column.title}, {records.name} also has {listed([v.label for v in others])}."
                records.note("warning", f"{text} Those rows were taken as hydrants.", others[0].key, LEFT_OUT)
        return
    if not telling:
        key = next((column.values[0].key for column in types.values()), "TYPE:VALUE")
        text = f"{quoted(records.name)} looks like a layer of valves, and no row of it is called a hydrant."
        raise records.refusal(text, key, HYDRANT)
    is_kept, relabelled = np.zeros(len(records.header.body), dtype=bool), {}
    for at, column in telling.items():
        cells = {value.cell for value in column.values if is_hydrant(value)}
        is_kept |= [cell in cells for cell in records.header.cells[at]]
        values = (v if v.cell in cells else replace(v, meaning=LEFT_OUT) for v in column.values)
        relabelled[at] = replace(column, values=tuple(values))
    records.leave_out(~is_kept[records.in_body], "valves that are no hydrant's", level="info")
    if len(telling) == 1:  # with several, a row that one leaves out may be kept by another
        records.coded = {**records.coded, **relabelled}


def _is_valve_layer(records: RecordTable, types: dict[int, CodedColumn], has_hydrant_rows: bool) -> bool:
    """By its types or else by its names. A layer that is named for hydrants may give their valves' types."""
    names = [head_key(name) for name in (records.part.name or records.name, records.head("id"))]
    is_named_for_hydrants = any(re.search(HYDRANT_NAMES, name) for name in names)
    is_named_for_valves = any(re.search(VALVES.layer_names, name) for name in names)
    has_flag = any(records.profiles[at].head_matches(FLAG_HEADS) for at in types)
    has_valve_rows = any(
        value.meaning == USED and meaning_of(value.cell, [VALVE_TYPES])
        for column in types.values()
        if not is_named_for_hydrants or any(value.meaning == HYDRANT for value in column.values)
        for value in column.values
    )
    if is_named_for_hydrants:
        return has_hydrant_rows and (has_flag or has_valve_rows or is_named_for_valves)
    return has_flag or has_valve_rows or is_named_for_valves
