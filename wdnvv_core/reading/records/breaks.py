"""A log with a row for each break: when it was, and which main it was on."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import NetworkFileError, SettingsError
from wdnvv_core.base.import_report import LEFT_OUT, ImportReport, OwnColumns
from wdnvv_core.base.notes import Amount, Level, counted, listed, quoted
from wdnvv_core.network import Network
from wdnvv_core.network.assets import AssetTable, asset_table_of, decimal_years, with_new_assets
from wdnvv_core.network.placed import PlacedRecord, carrier
from wdnvv_core.reading.records.break_fields import BREAKS
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.placing import Locator
from wdnvv_core.reading.records.reader import load_file, read_records
from wdnvv_core.reading.records.register import Register
from wdnvv_core.reading.records.report import build_report, own_columns
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.records.sources import RecordSource

MOST_BREAKS_IN_A_ROW = 200
MOST_BREAKS = 2_000_000
_UNWATCHED_RATE_SHARE = 0.1
"""A log is the model's alone if the mains outside it have under this share of the others' rate."""


@dataclass(frozen=True, eq=False, repr=False)
class BreakLog(PlacedRecord):
    """The accepted breaks. Arrays have an entry for each, so a row that counts three is there three times."""

    name: str
    asset_table: AssetTable
    watched_km: Floats
    """By asset: the length whose breaks this log can be expected to hold."""
    date: NDArray[np.datetime64]
    dated: bool
    """False if it gives only years."""
    asset: Ints
    pipe: Ints
    """-1 if only its asset is known."""
    xy: Floats
    """In the model's coordinates; NaN unless it was placed by them."""
    own: OwnColumns
    import_report: ImportReport

    @property
    def time(self) -> Floats:
        """In years: 1 July 2010 is about 2010.5."""
        return decimal_years(self.date)


LogChoice = RecordSource | BreakLog
_Targets = dict[str, dict[str, tuple[int, int]]]
"""By key and ID, the asset and the pipe."""


def load_breaks(
    network: Network,
    choice: LogChoice,
    register: Register | None,
    columns: Choices | None = None,
    epsg: int | None = None,
) -> BreakLog:
    if not isinstance(choice, BreakLog):
        read = partial(
            read_breaks,
            network=network.unchanged,
            register=register and register.as_placed,
            choices=columns,
            epsg=epsg,
        )
        choice = load_file(BREAKS, choice, read)
    if len(choice.as_placed.asset_table.of_pipe) != network.unchanged.pipe_count:
        raise SettingsError(f"{choice.name} was read for another network than {network.name}.")
    return carry_log(choice, network)


@carrier
def carry_log(log: BreakLog, network: Network) -> BreakLog:
    """A pipe that is laid or renewed is a new asset, which the log has never watched."""
    assets = with_new_assets(log.asset_table, network)
    return replace(log, asset_table=assets, watched_km=np.r_[log.watched_km, np.zeros(assets.new_count)])


def read_breaks(
    data: bytes,
    name: str,
    network: Network,
    register: Register | None,
    choices: Choices | None = None,
    epsg: int | None = None,
) -> BreakLog:
    """The breaks of a log. `epsg` is the model's coordinate system, which points are reprojected to."""
    asset_table = asset_table_of(network, register)
    targets = _targets(network, asset_table)
    records = read_records(BREAKS, data, name, network, choices, epsg, targets)
    asset, pipe, xy = _locate(records, asset_table, targets)
    ids = [one or other for one, other in zip(records.texts("asset"), records.texts("pipe"), strict=True)]
    if (asset < 0).all():
        theirs = listed([quoted(each) for each in dict.fromkeys(ids) if each], 3) or "blank"
        ours = listed([quoted(each) for each in network.pipe_ids], 3)
        text = f"No row of {quoted(name)} names a main of {register.name if register else network.name}. "
        text += f"Its IDs are {theirs}; the model's are {ours}."
        advice = "" if register else " If they are asset numbers, give the register that has both."
        raise records.refusal(text + advice, "asset")
    is_retired = (asset < 0) & np.array([each in asset_table.retired for each in ids])
    no_main = f"no main of {f'{register.name} or ' if register else ''}the model has"
    records.leave_out(is_retired, "on mains out of service", "its main is out of service", "info")
    records.leave_out((asset < 0) & (np.array(ids) == ""), "no ID", "it names no main")
    records.leave_out(asset < 0, f"{no_main} their IDs", f"{no_main} its ID")

    date, is_dated = _dates(records, asset_table.laid[asset])
    count = _counts(records, asset, is_dated)
    if not len(rows := np.flatnonzero(~records.is_left_out)):
        text = f"No row of {quoted(name)} has a break with a date under {records.column('date').title}"
        raise records.refusal(f"{text} from when its main was in the ground.", "date")
    if is_dated:
        first = np.unique(np.c_[asset[rows], date[rows].astype(np.int64)], axis=0, return_index=True)[1]
        level: Level = "warning" if len(first) < 0.9 * len(rows) else "info"
        repeats = np.delete(rows, first)
        records.warn(repeats, "is on the same main and day as another, and counts too", level=level)
    rows = np.repeat(rows, count[rows])
    date, asset, pipe, xy, own = date[rows], asset[rows], pipe[rows], xy[rows], own_columns(records, rows)
    watched, report = _watched_km(records, asset_table, asset, xy), build_report(records, len(rows), own)
    return BreakLog(name, asset_table, watched, date, is_dated, asset, pipe, xy, own, report)


def _targets(network: Network, asset_table: AssetTable) -> _Targets:
    """What the log's keys can name. Either may hold any ID; its head breaks a tie."""
    assets = {
        name: (at, -1)
        for ids in (*asset_table.other_ids, asset_table.ids)
        for at, name in enumerate(ids)
        if name
    }
    pipes = {name: (int(asset_table.of_pipe[pipe]), pipe) for pipe, name in enumerate(network.pipe_ids)}
    return {"asset": pipes | assets, "pipe": assets | pipes}


def _locate(records: RecordTable, asset_table: AssetTable, targets: _Targets) -> tuple[Ints, Ints, Floats]:
    """Each row's asset and pipe, or -1, and its point if that placed it.

    A point serves only a row without an ID. One whose ID is unknown is on a main that is gone, and its point
    would blame the new one.
    """
    table = {key: np.array([*targets[key].values(), (-1, -1)]) for key in targets}
    locator, failure = None, None
    if records.has("place"):
        try:
            locator = Locator(records)
        except NetworkFileError as error:
            failure = error
    a_pipe_of = np.full(len(asset_table.km) + 1, -1)
    a_pipe_of[asset_table.of_pipe] = np.arange(records.network.pipe_count)
    for key in targets:
        asset = table[key][records.find(key), 0]
        if locator:  # an asset outside the model cannot be checked
            locator.check_key(
                key, a_pipe_of[asset], (asset < 0) | (a_pipe_of[asset] >= 0), asset_table.of_pipe
            )

    by_asset, by_pipe = (table[key][records.find(key)] for key in targets)
    follows_pipe = (by_asset[:, 0] < 0) | (by_asset[:, 0] == by_pipe[:, 0])
    asset, pipe = np.where(follows_pipe[:, None], by_pipe, by_asset).T.copy()
    nameless, xy = ~records.is_filled("asset") & ~records.is_filled("pipe"), np.full((len(asset), 2), np.nan)
    if failure and nameless.all():
        raise failure
    if failure and nameless.any():
        records.note("info", f"Only the IDs were used. {getattr(failure, 'reason', failure)}")
    elif locator and nameless.any():
        pipe[nameless], xy[nameless] = locator.snap(nameless).link[nameless], locator.xy[nameless]
        asset[nameless] = np.r_[asset_table.of_pipe, -1][pipe[nameless]]
        too_far = ("no pipe is within ", Amount("length", locator.reach), " of it")
        records.leave_out(nameless & (pipe < 0), "no pipe is within reach", lambda _: too_far)
    return asset, pipe, xy


def _dates(records: RecordTable, laid: Floats) -> tuple[NDArray[np.datetime64], bool]:
    """Each row's date, and whether any has a day. Rows without a possible date are left out."""
    column = records.dates("date", ~records.is_left_out, LEFT_OUT)
    if column.order_is_guessed:
        text = f"The dates under {records.column('date').title} do not show whether the day"
        records.note("warning", f"{text} or the month is first. The day was taken.", "dates", "month first")
    if column.order_is_guessed or "dates" in records.choices:
        records.settings["dates"] = records.choices.get("dates", "day first")
    is_whole, today = column.is_whole, np.datetime64("today")
    is_early = np.where(is_whole, decimal_years(column.dates) < laid, column.years < np.floor(laid))
    is_future = np.where(is_whole, column.dates > today + 1, column.dates.astype("datetime64[Y]") > today)
    records.leave_out(np.isnat(column.dates), "no date", "it has no date")
    records.leave_out(is_future, "dated in the future", "its date is in the future")
    early = "from before their mains were laid", "it is from before its main was laid"
    records.leave_out(is_early, *early, "info")
    return np.minimum(column.dates, today), bool(is_whole.any())


def _counts(records: RecordTable, asset: Ints, is_dated: bool) -> Ints:
    """How many breaks each row stands for. A blank is one, and a row of none is left out."""
    is_used = ~records.is_left_out
    count = np.nan_to_num(records.numbers("count", is_used, MOST_BREAKS_IN_A_ROW, "1"), nan=1).round()
    mains, main, rows = np.unique(asset[is_used], return_inverse=True, return_counts=True)
    highest = np.zeros(len(mains))
    np.maximum.at(highest, main, count[is_used])
    # A GIS joins each main's total, or its running total, to all of its breaks.
    is_total = is_dated and (rows > 1).any() and (highest >= rows)[rows > 1].mean() > 0.8
    if is_total and "count" not in records.choices:
        records.drop("count", "it seems to be each main's total, so each row counts as one break")
        return np.ones(len(asset), dtype=np.int64)
    if count[is_used].sum() > MOST_BREAKS:
        raise records.cell_refusal(None, "count", f"The sum is over the limit of {MOST_BREAKS:,}.")
    records.leave_out(count == 0, "a count of zero", "its count is zero", "info")
    return count.astype(np.int64)


def _watched_km(records: RecordTable, asset_table: AssetTable, asset: Ints, xy: Floats) -> Floats:
    """By asset, the length whose breaks the log can hold. Counting others would make every rate too low."""
    if np.isnan(xy).mean() < 0.5:
        return asset_table.modelled_km
    km, breaks = asset_table.km.copy(), np.bincount(asset, minlength=len(asset_table.km))
    has_own_ids = asset_table.registered.any() and set(asset_table.ids).isdisjoint(records.network.pipe_ids)
    if has_own_ids and not breaks[~asset_table.registered].any():
        km[~asset_table.registered] = 0
    outside = (asset_table.modelled_km == 0) & (km > 0)
    expected = breaks[~outside].sum() / km[~outside].sum() * km[outside].sum()
    if breaks[outside].sum() < _UNWATCHED_RATE_SHARE * expected:
        km[outside] = 0
        mains = counted(int(outside.sum()), "main")
        text = f"{records.name} has next to no breaks on the register's {mains} outside the model"
        records.note("info", f"{text}, so it was taken to cover only the model's.")
    return km
