"""The sizes and statuses in [PIPES], a column at a time."""

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import US_FLOW_UNITS, diameter_unit, length_unit
from wdnvv_core.network import LinkKind, Options
from wdnvv_core.reading.epanet.fields import ParsedNumbers, choice, is_number, keyword
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.rows import InpRow, InpTable

_STATUSES = ("OPEN", "CLOSED", "CV")
_SIZES = ("length", "diameter", "roughness")
_SMOOTH_ROUGHNESS = 1e-6


def read_pipes(state: ParseState, table: InpTable, options: Options) -> tuple[list[list[str]], Floats]:
    """The columns for EPANET after the nodes, and each pipe's kind, three sizes and minor loss."""
    sizes = [_size_column(state, table, position, options) for position in range(3, 6)]
    _check_roughness(state, table, sizes[1].values, sizes[2].values, options)
    minor_loss, statuses = _losses_and_statuses(state, table)
    kinds = np.where(np.array(statuses, dtype=object) == "CV", LinkKind.CHECK_VALVE_PIPE, LinkKind.PIPE)
    numbers = [*sizes, minor_loss]
    columns = [*(each.texts for each in numbers), statuses]
    return columns, np.column_stack([kinds, *(each.values for each in numbers)])


def _size_column(state: ParseState, table: InpTable, position: int, options: Options) -> ParsedNumbers:
    label = _SIZES[position - 3]
    sizes = state.numbers.column(table, position, label)
    for k in np.flatnonzero(sizes.values <= 0).tolist():
        row = table.row(k)
        if len(row.fields) <= position:
            value = _default_sizes(state, row, options)[label]
            state.log.warn(row.line, f"A pipe has no {label}, so {value:g} was assumed, as in EPANET 2.3.")
        elif label == "roughness" and options.head_loss_formula != "H-W" and sizes.values[k] == 0:
            value = _SMOOTH_ROUGHNESS
            state.log.repair(row.line, "A roughness of 0, which EPANET 2.3 refuses, was read as smooth.")
        else:
            raise file_error(row.line, f"The {label} of {quoted(row.fields[0])} must be above zero.")
        sizes.values[k], sizes.texts[k] = value, str(value)
    return sizes


def _default_sizes(state: ParseState, row: InpRow, options: Options) -> dict[str, float]:
    """EPANET 2.3's numbers for missing sizes. It heeds the units and formula only if they came earlier."""
    earlier = {name for name, option in state.options.items() if option.line < row.line}
    is_metric = "UNITS" in earlier and options.flow_units not in US_FLOW_UNITS
    formula = options.head_loss_formula if "HEADLOSS" in earlier else "H-W"
    return {
        "length": 100.0 if is_metric else 330.0,
        "diameter": 254.0 if is_metric else 10.0,
        "roughness": {"H-W": 130.0, "D-W": 0.0005, "C-M": 0.01}[formula],
    }


def _check_roughness(
    state: ParseState, table: InpTable, diameter: Floats, roughness: Floats, options: Options
) -> None:
    units = options.flow_units
    if options.head_loss_formula == "D-W":
        is_unphysical = roughness * length_unit(units) / 1000 > diameter * diameter_unit(units)
        label = "A roughness height above the diameter"
    elif options.head_loss_formula == "H-W":
        is_unphysical, label = (
            (roughness < 2) | (roughness > 1000),
            "A Hazen-Williams C below 2 or above 1,000",
        )
    else:
        is_unphysical, label = roughness > 1, "A Manning n above 1"
    for line in table.lines[is_unphysical].tolist():
        state.log.warn(line, f"{label} is not that of a real pipe. Check it and the head-loss formula.")


def _losses_and_statuses(state: ParseState, table: InpTable) -> tuple[ParsedNumbers, list[str]]:
    losses, written = table.column(6, "0"), table.column(7, "OPEN")
    keywords = {word: keyword(word, _STATUSES) or "" for word in set(written)}
    statuses = [keywords[word] for word in written]
    for k in np.flatnonzero(table.counts == 7).tolist():
        if losses[k][:1].isalpha() and (status := keyword(losses[k], _STATUSES)):
            losses[k], statuses[k] = "0", status
    for k in np.flatnonzero(table.counts > 8).tolist():
        line = int(table.lines[k])
        if not (statuses[k] and is_number(losses[k])):
            losses[k], statuses[k] = "0", "OPEN"
            text = "This row has too many fields. As in EPANET 2.2, all after the roughness were ignored."
            state.log.warn(line, text)
        elif statuses[k] != "OPEN" or losses[k].strip("0.,"):
            text = "This row has too many fields. Its minor loss and status count, as in EPANET 2.3, not 2.2."
            state.log.warn(line, text)
    if "" in statuses:
        choice(table.row(statuses.index("")), 7, _STATUSES, "a pipe status")
    return state.numbers.parse_all(losses, table.lines, "minor loss"), statuses
