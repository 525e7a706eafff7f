"""A utility's asset register: what it records of each pipe, and how it was understood."""

from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import ColumnSummary, ImportReport, OwnColumns
from wdnvv_core.base.notes import Note, listed, quoted
from wdnvv_core.network import Network
from wdnvv_core.network.assets import AssetTable, with_new_assets
from wdnvv_core.network.placed import PlacedRecord, carrier
from wdnvv_core.reading.records.break_fields import AS_A_LOG, break_date_head
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.reader import load_file, read_records
from wdnvv_core.reading.records.register import amounts, assets, years
from wdnvv_core.reading.records.register.fields import REGISTER
from wdnvv_core.reading.records.register.joining import RegisterJoin, join, report_join
from wdnvv_core.reading.records.report import build_report, own_columns
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.sources import RecordSource


@dataclass(frozen=True, eq=False)
class Register(PlacedRecord):
    """What a register says of each pipe. Arrays are in the order of the pipes, and NaN where it is silent."""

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
    inventory: AssetTable
    unmatched: tuple[tuple[str, str], ...]
    """The ID and the place of each row that no pipe takes."""
    duplicates: tuple[tuple[str, str], ...]
    """The same for each row after a pipe's first, which is the one used."""
    import_report: ImportReport

    @property
    def asset(self) -> Ints:
        """Each pipe's index in the inventory, or -1 if it has no row."""
        return np.where(self.has_row, self.inventory.of_pipe, -1)

    @property
    def left_out(self) -> list[str]:
        return [self.pipe_ids[pipe] for pipe in np.flatnonzero(~self.as_placed.has_row)]

    @property
    def columns(self) -> tuple[ColumnSummary, ...]:
        return self.import_report.columns

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.import_report.notes


RegisterChoice = RecordSource | Register


def load_register(
    network: Network, choice: RegisterChoice, columns: Choices | None = None, epsg: int | None = None
) -> Register:
    unchanged = network.unchanged
    if not isinstance(choice, Register):
        choice = load_file(
            REGISTER, choice, lambda data, name: read_register(data, name, unchanged, columns, epsg)
        )
    if choice.as_placed.pipe_ids != unchanged.pipe_ids:
        raise SettingsError(f"{choice.name} was read for another network than {network.name}.")
    return carry_register(choice, network)


@carrier
def carry_register(register: Register, network: Network) -> Register:
    """A pipe that is laid or renewed is a new asset, with no breaks and no cost. It keeps its street."""
    inventory, laid = with_new_assets(register.inventory, network), network.laid_pipes
    by_pipe, old_count = network.carried_by_pipe, len(register.pipe_ids)
    added = [""] * (network.pipe_count - old_count)
    new_material = inventory.material[-1]
    return replace(
        register,
        pipe_ids=network.pipe_ids,
        has_row=by_pipe(register.has_row, False),
        break_rate=by_pipe(register.break_rate, np.nan),
        breaks=by_pipe(register.breaks, np.nan),
        years=by_pipe(register.years, np.nan),
        cost=by_pipe(register.cost, np.nan),
        material=tuple(by_pipe(np.array(register.material, dtype=object), new_material).tolist()),
        installed=by_pipe(register.installed, inventory.installed[inventory.of_pipe[laid]]),
        street=(*register.street, *added),
        own=register.own.take([*range(old_count), *[-1] * len(added)]),
        inventory=inventory,
    )


def read_register(
    data: bytes, name: str, network: Network, choices: Choices | None = None, epsg: int | None = None
) -> Register:
    """The register in a file. `epsg` is the model's coordinate system, which lines are reprojected to."""
    records = read_records(REGISTER, data, name, network, choices, epsg)
    if not (yearly_fields := years.find_yearly_counts(records)):
        _refuse_a_log(records)
    joined = join(records)
    row, km, pipe_ids = joined.row, network.links.length[: network.pipe_count] / 1000, network.pipe_ids
    first = _first_rows(records, joined)
    is_taken = np.isin(np.arange(len(first)), row)
    needed = is_taken[first] if records.has("year") else is_taken

    by_row = amounts.read_amounts(records, needed) | {"laid": assets.years_laid(records, is_taken)}
    is_counted = is_taken | (records.has("year") and years.add_up_rows(records, by_row, first, needed))
    if yearly_fields:
        years.add_up_columns(records, by_row, yearly_fields, needed)
    repeats = np.flatnonzero((joined.names >= 0) & ~is_counted)
    others = report_join(records, joined, repeats)
    rows_of = assets.asset_rows(records, first)
    is_repeated = assets.repeats_amounts(records, by_row, rows_of, row, km)
    if is_repeated or "amounts" in records.choices:
        records.settings["amounts"] = "asset" if is_repeated else "pipe"
    inventory = assets.build_asset_table(records, joined, rows_of, by_row, is_repeated)
    values = amounts.by_pipe(records, by_row, row, inventory.share if is_repeated else joined.share, km)
    money = amounts.currency(records, row[row >= 0])

    for text in amounts.plausibility_warnings(values, km, pipe_ids, name, money):
        records.note("warning", text)
    for what, pipes in ((f"{name} leaves out", row < 0), (f"cost nothing in {name}", values["cost"] == 0)):
        if names := listed([pipe_ids[pipe] for pipe in np.flatnonzero(pipes)]):
            records.note("warning", f"Pipes that {what}: {names}.")
    own = own_columns(records, row, also=("asset", "street"))
    ids, where = records.texts("id" if records.has("id") else "asset"), records.header.sheet.where
    return Register(
        name=name,
        pipe_ids=pipe_ids,
        has_row=row >= 0,
        break_rate=values["break_rate"],
        breaks=values["breaks"],
        years=values["years"],
        cost=values["cost"],
        material=assets.texts_at(assets.materials(records), row),
        installed=np.floor(values["laid"]),
        currency=money,
        street=assets.texts_at(records.texts("street"), row),
        own=own,
        inventory=inventory,
        unmatched=tuple((ids[k], where(records.rows[k])) for k in others.tolist()),
        duplicates=tuple((pipe_ids[joined.names[k]], where(records.rows[k])) for k in repeats.tolist()),
        import_report=build_report(records, int((row >= 0).sum()), own),
    )


def _refuse_a_log(records: RecordTable) -> None:
    """Refuse a break log, which as a register would give every pipe no breaks."""
    if {"breaks", "break_rate"}.isdisjoint([*records.columns, *records.choices]):
        ids = list(filter(None, records.texts("id")))
        repeats, is_bare = (
            len(set(ids)) < len(ids),
            not any(map(records.has, ("material", "installed", "cost"))),
        )
        if (repeats or is_bare) and break_date_head(records, "^(date|datum|fecha)$|^report" * repeats):
            text = "looks like a log with a row for each break, and not like a register."
            raise records.refusal(f"{quoted(records.name)} {text}", AS_A_LOG)


def _first_rows(records: RecordTable, joined: RegisterJoin) -> Ints:
    """For each row, the first with its ID."""
    seen: dict[int | str, int] = {}
    keys = zip(joined.names.tolist(), records.texts("id"), strict=True)
    first = np.array([seen.setdefault(p if p >= 0 else t or -1 - k, k) for k, (p, t) in enumerate(keys)])
    first[joined.row[joined.row >= 0]] = joined.row[joined.row >= 0]
    return first
