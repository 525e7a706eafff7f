"""Repairs to the rows of nodes, links, demands, emitters and leaks."""

from wdnvv_core.changes.model_file import row_text
from wdnvv_core.changes.repairs.repairer import Repairer
from wdnvv_core.reading.epanet.rows import InpRow

_OPTIONAL_FIELDS = {"JUNCTIONS": ["0"], "PIPES": ["0", "OPEN"], "VALVES": ["0"], "TANKS": ["0", "*", "NO"]}
"""The last fields of a row, with the values that they have if it ends before them."""
_WIDEST_RESERVOIR = 3


def repair_elements(repairer: Repairer) -> None:
    model = repairer.model
    sections = ["JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "EMITTERS"]
    for section in sections + ["LEAKAGE"] * model.has_leakage:
        is_storage = section in ("RESERVOIRS", "TANKS")
        meanings = repairer.meanings("RESERVOIRS" if is_storage else section)
        for row in model.user_rows(section).values():
            fields = meanings[row.line][0] if row.line in meanings else None
            proper = (
                ("TANKS" if len(fields or ()) > _WIDEST_RESERVOIR else "RESERVOIRS")
                if is_storage
                else section
            )
            if fields and proper != section:  # EPANET goes by the row's length, and wntr by its section
                repairer.replace(row.line, [f";{model.lines[row.line]}"])
                model.append(proper, [row_text(fields)])
            elif fields and section == "PUMPS":
                repairer.conform(row, _in_own_order(row, fields))
            else:
                optional = (
                    [] if section == "JUNCTIONS" and fields and fields[3:] else _OPTIONAL_FIELDS.get(section)
                )
                repairer.conform(row, fields, optional or ())


def _in_own_order(row: InpRow, fields: list[str]) -> list[str]:
    """A pump's plain fields, with its keywords in the order that the user has them."""
    order = [word.upper() for word in row.fields[3::2]]
    pairs = zip(fields[3::2], fields[4::2], strict=True)
    ordered = sorted(pairs, key=lambda pair: order.index(pair[0]) if pair[0] in order else 0)
    return fields[:3] + [field for pair in ordered for field in pair]
