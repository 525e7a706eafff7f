"""The page on what each result holds, from running every study on a small network with every record."""

import tempfile
from pathlib import Path

import wdnvv_core
from tests.manual.markdown import codes, page, table
from tests.networks import base_with
from wdnvv_core.studies.declared import STUDIES

_FILES = {
    "valves": "id,link,node\nV1,P1,J1\nV2,P2,J1\nV3,P2,J2\nV4,nowhere,J1\n",
    "register": "id,material,installed,cost\n" + "".join(f"P{k},CI,19{k}5,{k}000\n" for k in range(1, 10)),
    "breaks": "pipe,date\n"
    + "".join(f"P{1 + k * k % 9},{2005 + k % 16}-12-{1 + k % 28}\n" for k in range(160)),
    "customers": "id,node,critical\nC1,J2,yes\nC2,J3,no\n",
    "hydrants": "id,node\nH1,J2\nH2,J3\n",
}
_SETTINGS = {"duration": "01:00", "starts": 1, "budget": 9000, "valve_cost": 500, "draws": 3, "levels": "0.5"}
_CASES = {
    "closures": [{"pumps_and_valves": True}],
    "day": [{"mains": False}, {"mains": True}],
    "response": [{"pipe": "P2", "nonlinear": True}],
    "shutdown": [{"link": "P2", "best_start": True, "required": 0.01}],
    "fire-flow": [{"required": 0.01}, {"nodes": "J2"}],
    "segments": [{"look_ahead": True}],
    "plan": [{}, {"years": 2, "setup_cost": 100, "connection_cost": 10}],
    "remedies": [{"link": "P9"}],
    "what-if": [{"changes": ["twin P9"], "options": {"Larger": ["resize P9 200mm"]}, "required": 0.01}],
}
"""The options that bring out a study's other tables. Any other study runs once, with the settings above."""


def _results():
    """By command."""
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "small.inp")).write_text(base_with("[TIMES]\nDuration 2:00"))
        taken = {option.key for study in STUDIES for option in study.options}
        files = {key: Path(folder, f"{key}.csv") for key in _FILES if key in taken}
        for key, path in files.items():
            path.write_text(_FILES[key])
        project = wdnvv_core.open_project(model, **files, **_SETTINGS)
        results = {"rank": [project.rank()], "strips": [project.strips()], "batch": [wdnvv_core.batch(model)]}
    for study in (study for study in STUDIES if study.command is not None):
        cases = _CASES.get(study.name, [{}])
        results[study.command or study.name] = [project.with_(**case).run(study) for case in cases]
    return results


def _with_units(units):
    return ", ".join(f"`{name}`" + f" ({unit})" * bool(unit) for name, unit in units.items())


def results_page():
    blocks, fields, tables = [], {}, {}
    for command, results in _results().items():
        fields[command], tables[command] = {}, {}
        for result in results:
            for name, each in result.tables().items():
                columns = {column: each.units.get(column, "") for column in each.columns}
                tables[command][name] = tables[command].get(name, {}) | columns
            facts = [name for name in result.to_dict() if name not in result.tables()]
            fields[command] |= {name: result.unit_of(name) for name in facts}
    common = [name for name in fields["rank"] if all(name in fields[c] for c in fields if c != "batch")]
    for command in fields:
        others = {name: unit for name, unit in fields[command].items() if name not in common}
        rows = [(f"`{name}`", _with_units(columns)) for name, columns in tables[command].items()]
        blocks += [f"## {command}", table(("Table", "Columns"), rows)]
        blocks += [f"Other fields: {_with_units(others)}."] * bool(others)
    return page(
        "What each result holds",
        "These are the tables and JSON fields of a run with a duration and every kind of record. Some are "
        "left out without their option or record, and your files' own columns are added. The first table is "
        "the main one. The [conventions](conventions.md#fields) explain the less obvious names.",
        f"The JSON of every study of one network also has {codes(common)}.",
        *blocks,
    )
