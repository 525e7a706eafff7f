"""A utility's asset register: what it records of each pipe, and how it was understood."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.account import Account, Column, OwnColumns
from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import Note, listed, quoted
from wdnvv_core.network import Network
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.reader import load_file, read_records
from wdnvv_core.reading.records.register.amounts import by_pipe, currency, doubts, read_amounts
from wdnvv_core.reading.records.register.assets import (
    Inventory,
    asset_rows,
    repeats_amounts,
    take_inventory,
    texts_at,
)
from wdnvv_core.reading.records.register.heads import REGISTER, is_money_rate
from wdnvv_core.reading.records.register.joining import Joined, join, refuse_a_log, tell_of_join
from wdnvv_core.reading.records.register.years import (
    add_up_columns,
    add_up_rows,
    find_year_column,
    year_columns,
)
from wdnvv_core.reading.records.rows import Records
from wdnvv_core.reading.records.sources import RecordSource
from wdnvv_core.reading.tables.cells import currency_of

_ALSO_OWN = ("asset", "street")
_PLASTIC, _FIRST_PLASTIC = re.compile(r"(?i)[um]?-?pvc|([hml]d)?pe(?![a-z])|poly|plastic"), 1930


@dataclass(frozen=True, eq=False)
class Register:
    """Arrays are in the order of the network's pipes, and NaN where the register does not say."""

    name: str
    pipe_ids: tuple[str, ...]
    has_row: Bools
    break_rate: Floats
    """Per km and year."""
    breaks: Floats
    years: Floats
    material: tuple[str, ...]
    installed: Floats
    cost: Floats
    """Of the whole pipe."""
    currency: str
    street: tuple[str, ...]
    own: OwnColumns
    inventory: Inventory
    asset: Ints
    """Its place in the inventory, or -1."""
    share: Floats
    """Its length as a share of its asset's."""
    unmatched: tuple[tuple[str, str], ...]
    """The ID and the place of each row that no pipe takes."""
    duplicates: tuple[tuple[str, str], ...]
    """The same for each row after a pipe's first, which is the one used."""
    account: Account

    @property
    def left_out(self) -> list[str]:
        return [self.pipe_ids[pipe] for pipe in np.flatnonzero(~self.has_row)]

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.account.columns

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.account.notes


RegisterChoice = RecordSource | Register


def load_register(
    network: Network, choice: RegisterChoice, columns: Choices | None = None, epsg: int | None = None
) -> Register:
    if isinstance(choice, Register):
        if choice.pipe_ids != network.pipe_ids:
            raise SettingsError(f"{choice.name} was read for another network than {network.name}.")
        return choice
    return load_file(REGISTER, choice, lambda data, name: read_register(data, name, network, columns, epsg))


def read_register(
    data: bytes, name: str, network: Network, choices: Choices | None = None, epsg: int | None = None
) -> Register:
    """`epsg` is the model's coordinate system, which a layer's lines are reprojected to."""
    records = read_records(REGISTER, data, name, network, choices, epsg=epsg)
    _drop_money_as_rate(records)
    find_year_column(records)
    if not (by_year := year_columns(records)):
        refuse_a_log(records)
    joined = join(records, network, epsg)
    row, km = joined.row, network.links.length[: network.pipe_count] / 1000
    first = _first_rows(records, joined)
    is_taken = np.isin(np.arange(len(first)), row)
    needed = is_taken[first] if records.has("year") else is_taken
    _refuse_split_numbers(records, needed)

    amounts, counted_rows = read_amounts(records, needed), is_taken
    if records.has("year"):
        counted_rows = add_up_rows(records, amounts, first, needed)
    elif by_year:
        add_up_columns(records, amounts, by_year, needed)
    repeats = np.flatnonzero((joined.names >= 0) & ~counted_rows & ~is_taken)
    others = tell_of_join(records, network, joined, repeats)
    material = [" ".join(text.split()) for text in records.texts("material")]
    installed = _years_laid(records, material, is_taken)
    rows_of = asset_rows(records, first)
    is_repeated = repeats_amounts(records, amounts, rows_of, row, km)
    inventory, asset, share = take_inventory(
        records, network, joined, rows_of, amounts, installed, material, is_repeated
    )
    values = by_pipe(records, amounts, row, share if is_repeated else joined.share, km)
    money = currency(records, row[row >= 0])

    pipe_ids = network.pipe_ids
    texts = [*doubts(values, km, pipe_ids, name, money)]
    for what, pipes in (
        (f"that {name} leaves out", row < 0),
        (f"that cost nothing in {name}", values["cost"] == 0),
    ):
        if pipes.any():
            texts.append(f"Pipes {what}: {listed([pipe_ids[pipe] for pipe in np.flatnonzero(pipes)])}.")
    records.remarks += [Note("warning", text) for text in texts]
    ids, where = records.texts("id" if records.has("id") else "asset"), records.header.sheet.where
    return Register(
        name=name,
        pipe_ids=pipe_ids,
        has_row=row >= 0,
        break_rate=values["break_rate"],
        breaks=values["breaks"],
        years=values["years"],
        cost=values["cost"],
        material=texts_at(material, row),
        installed=np.r_[installed, np.nan][row],
        currency=money,
        street=texts_at(records.texts("street"), row),
        own=records.own(row, _ALSO_OWN),
        inventory=inventory,
        asset=asset,
        share=share,
        unmatched=tuple((ids[k], where(records.rows[k])) for k in others.tolist()),
        duplicates=tuple((pipe_ids[joined.names[k]], where(records.rows[k])) for k in repeats.tolist()),
        account=records.account(int((row >= 0).sum()), _ALSO_OWN),
    )


def _years_laid(records: Records, material: Sequence[str], needed: Bools) -> Floats:
    installed = records.years("installed", needed)
    plastics = {name for name in set(material) if _PLASTIC.match(name)}
    too_early = (installed < _FIRST_PLASTIC) & np.array([name in plastics for name in material])
    records.warn(
        too_early & needed, "is of plastic and older than any, so its year was taken as unknown", level="info"
    )
    return np.where(too_early, np.nan, installed)


def _drop_money_as_rate(records: Records) -> None:
    """To a quantity surveyor, a rate is a price per metre."""
    columns = records.header.columns
    if "break_rate" not in records.choices and any(map(currency_of, records.texts("break_rate")[:100])):
        money = [columns.pop("break_rate")]
    else:
        money = [at for at, head in enumerate(records.header.row.cells) if is_money_rate(head)]
    for at in money:
        if at not in columns.values() and not records.has("cost"):
            head = records.header.row[at]
            text = f"{quoted(head)} is money, so it is no break rate, and was not used."
            records.note(Note("warning", f"{text} If it is the cost of renewal, choose it as the cost."))


def _refuse_split_numbers(records: Records, needed: Bools) -> None:
    sheet, width = records.header.sheet, len(records.header.row.cells)
    for at in np.flatnonzero(needed).tolist() if sheet.delimiter == "," and width else ():
        if records.rows[at][width][:1].isdigit():
            message = (
                "The row is longer than the header. Put quotation marks around a number that has a comma."
            )
            raise sheet.error(records.rows[at], width, message)


def _first_rows(records: Records, joined: Joined) -> Ints:
    """For each row, the first with its ID."""
    first: dict[int | str, int] = {}
    keys = zip(joined.names.tolist(), records.texts("id"), strict=True)
    found = np.array([first.setdefault(p if p >= 0 else t or -1 - k, k) for k, (p, t) in enumerate(keys)])
    found[joined.row[joined.row >= 0]] = joined.row[joined.row >= 0]
    return found
