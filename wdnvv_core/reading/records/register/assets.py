"""A register's assets: which rows are one asset's, and each pipe's share of it."""

import re
from collections.abc import Sequence

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network.assets import AssetTable, decimal_years, with_other_pipes
from wdnvv_core.reading.records.profiles import ID_WORD, NUMBER, holds_own_ids
from wdnvv_core.reading.records.register.fields import km_in
from wdnvv_core.reading.records.register.joining import RegisterJoin
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.sizes import in_metres

_PLASTIC = re.compile(r"(?i)[um]?-?pvc|([hml]d)?pe(?![a-z])|poly|plastic")
_FIRST_PLASTIC_YEAR = 1930


def asset_rows(records: RecordTable, first: Ints) -> Ints:
    """For each row, the first row of its asset; -1 for a row that repeats an ID."""
    first_row: dict[str | int, int] = {}
    rows = enumerate(zip(records.texts("asset"), first.tolist(), strict=True))
    return np.array([first_row.setdefault(asset or k, k) if own == k else -1 for k, (asset, own) in rows])


def repeats_amounts(
    records: RecordTable, amounts: dict[str, Floats], rows_of: Ints, row: Ints, km: Floats
) -> bool:
    """Whether each pipe's row holds its whole asset's cost and breaks, as a join in a GIS leaves them."""
    if "amounts" in records.choices or not records.has("id"):
        return records.choices.get("amounts") == "asset"
    later = np.flatnonzero((rows_of >= 0) & (rows_of != np.arange(len(rows_of))))
    keys = ["breaks"] if km_in(records.head("cost")) else ["breaks", "cost"]
    own, of_first = (np.nan_to_num([amounts[key][rows] for key in keys]) for rows in (later, rows_of[later]))
    length = np.bincount(row[row >= 0], km[row >= 0], len(rows_of))
    if (own != of_first).any() or not own[:, length[later] != length[rows_of[later]]].any():
        return False
    text = f"In {records.name}, an asset's pipes have the same {' and '.join(filter(records.has, keys))}."
    records.note("warning", f"{text} That was taken as the asset's, and shared by length.", "amounts", "pipe")
    return True


def build_asset_table(
    records: RecordTable, joined: RegisterJoin, rows_of: Ints, amounts: dict[str, Floats], is_repeated: bool
) -> AssetTable:
    """Every asset in service, whether the model has it or not, and then the pipes that the register lacks."""
    links, count, pipes = records.network.links, len(rows_of), np.flatnonzero(joined.row >= 0)
    taken, length = joined.row[pipes], links.length[pipes]
    of_model = np.full((2, count), np.nan)
    of_model[:, taken] = length / joined.share[pipes], links.diameter[pipes]
    rows = np.flatnonzero(rows_of >= 0)
    firsts, group = np.unique(rows_of[rows], return_inverse=True)
    is_whole_asset = np.isin(np.arange(count), firsts[np.bincount(group) == 1])
    metres = in_metres(records, "length", of_model[0], is_whole_asset)
    diameter = in_metres(records, "diameter", of_model[1])
    if joined.line_lengths is not None:
        metres = np.where(np.isnan(metres) & (joined.line_lengths > 0), joined.line_lengths, metres)

    def of_asset(values: Floats, may_repeat: bool) -> Floats:
        """The sum of its rows, unless they all repeat one value."""
        is_known, first = np.bincount(group, ~np.isnan(values[rows])) > 0, values[firsts]
        total = np.where(is_known, np.bincount(group, np.nan_to_num(values[rows])), np.nan)
        return np.where(may_repeat & (np.bincount(group, values[rows] != first[group]) == 0), first, total)

    modelled, repeated = of_asset(of_model[0], False), of_asset(metres, True)
    stated = of_asset(np.where(np.isnan(metres), of_model[0], metres), False)
    # Equal lengths in an asset's rows are its own, repeated, if that is nearer to what the model has.
    whole = np.where(np.abs(repeated - modelled) < np.abs(stated - modelled), repeated, stated)
    asset = np.full(records.network.pipe_count, -1)
    asset[pipes] = np.searchsorted(firsts, rows_of[taken])
    ids = [name or own for name, own in zip(records.texts("asset"), records.texts("id"), strict=True)]
    every_id = {cell for key in ("asset", "id") if records.has(key) for cell in records.column(key).cells}
    # Plain numbers are left aside, since a log's own row numbers would match them.
    keys = [c for c in records.unused_columns() if c.head_matches(ID_WORD) and not c.share(NUMBER.fullmatch)]
    assets = {
        "ids": texts_at(ids, firsts),
        "km": whole / 1000,
        "diameter": np.where(np.isnan(diameter), of_model[1], diameter)[firsts],
        "material": texts_at(materials(records), firsts),
        "laid": amounts["laid"][firsts],
        "breaks": of_asset(amounts["breaks"], is_repeated),
        "years": amounts["years"][firsts],
        "retired": frozenset(every_id.difference(ids, records.texts("id"), [""])),
        "other_ids": [texts_at(c.cells, records.in_body[firsts]) for c in keys if holds_own_ids(c) > 1],
    }
    return with_other_pipes(records.network, asset, assets)


def materials(records: RecordTable) -> list[str]:
    plain = {text: " ".join(text.split()) for text in set(records.texts("material"))}
    return [plain[text] for text in records.texts("material")]


def years_laid(records: RecordTable, needed: Bools) -> Floats:
    """When each row's pipe was laid, in years, with a fraction where the day is known."""
    if not records.has("installed"):
        return np.full(len(needed), np.nan)
    column, material = records.dates("installed", needed), records.texts("material")
    laid = np.where(column.is_whole, decimal_years(column.dates), column.years)
    plastics = set(filter(_PLASTIC.match, set(material)))
    too_early = (laid < _FIRST_PLASTIC_YEAR) & np.array([name in plastics for name in material])
    text = "is of plastic and older than any, so its year was taken as unknown"
    records.warn(too_early & needed, text, level="info")
    return np.where(too_early, np.nan, laid)


def texts_at(texts: Sequence[str], rows: Ints) -> tuple[str, ...]:
    return tuple(texts[row] if row >= 0 else "" for row in rows.tolist())
