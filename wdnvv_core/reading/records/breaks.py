"""A log with a row for each break: when it was, and which main it was on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wdnvv_core.base.account import Account, OwnColumns
from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import NetworkFileError, SettingsError
from wdnvv_core.base.notes import Amount, Level, Note, counted, listed, quoted
from wdnvv_core.network import Network
from wdnvv_core.reading.records.break_words import BREAKS
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.placing import Placed, place_points
from wdnvv_core.reading.records.reader import load_file, read_records
from wdnvv_core.reading.records.register import Register
from wdnvv_core.reading.records.rows import Records
from wdnvv_core.reading.records.sources import RecordSource
from wdnvv_core.reading.records.stock import Stock, stock_of

_FAR_FEWER = 0.1
"""A log is the model's alone if the mains outside it have under this share of the others' rate."""


@dataclass(frozen=True, eq=False, repr=False)
class BreakLog:
    """Arrays are by accepted row."""

    name: str
    stock: Stock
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
    account: Account

    @property
    def time(self) -> Floats:
        """In years: 1 July 2010 is about 2010.5."""
        year = self.date.astype("datetime64[Y]")
        return 1970 + year.astype(float) + (self.date - year).astype(float) / 366


LogChoice = RecordSource | BreakLog


def load_breaks(
    network: Network,
    choice: LogChoice,
    register: Register | None,
    columns: Choices | None = None,
    epsg: int | None = None,
) -> BreakLog:
    if not isinstance(choice, BreakLog):
        return load_file(
            BREAKS, choice, lambda data, name: read_breaks(data, name, network, register, columns, epsg)
        )
    if len(choice.stock.of_pipe) != network.pipe_count:
        raise SettingsError(f"{choice.name} was read for another network than {network.name}.")
    return choice


def read_breaks(
    data: bytes,
    name: str,
    network: Network,
    register: Register | None,
    choices: Choices | None = None,
    epsg: int | None = None,
) -> BreakLog:
    """`epsg` is the model's coordinate system, which points are reprojected to."""
    stock, pipes = stock_of(network, register), network.pipe_ids
    assets = register.inventory.ids if register else ()
    # Either column may hold either kind of ID. Its head decides for an ID that is of both kinds.
    targets = {
        "asset": {name: (asset, -1) for asset, name in enumerate(assets) if name},
        "pipe": {name: (int(stock.of_pipe[pipe]), pipe) for pipe, name in enumerate(pipes)},
    }
    targets = {"asset": targets["pipe"] | targets["asset"], "pipe": targets["asset"] | targets["pipe"]}
    records = read_records(
        BREAKS, data, name, network, choices, {k: list(v) for k, v in targets.items()}, epsg
    )
    by_asset, by_pipe = (np.array([*v.values(), (-1, -1)])[records.find(k)] for k, v in targets.items())
    follows_pipe = (by_asset[:, 0] < 0) | (by_asset[:, 0] == by_pipe[:, 0])
    asset, pipe = np.where(follows_pipe[:, None], by_pipe, by_asset).T.copy()
    ids = [one or other for one, other in zip(records.texts("asset"), records.texts("pipe"), strict=True)]

    placed, by_place = _placed(records, network, epsg, asset, ids)
    xy = np.full((len(asset), 2), np.nan)
    if placed:
        pipe[by_place], xy[by_place] = placed.link[by_place], placed.xy[by_place]
        asset[by_place] = np.r_[stock.of_pipe, -1][pipe[by_place]]
    if (asset < 0).all():
        raise _no_match(records, network, register, ids)
    _tell_of_unmatched(records, register, ids, asset < 0, by_place, placed)

    date = records.dates("date", asset >= 0)
    kept = np.flatnonzero(_in_time(records, stock, asset, date))
    if not len(kept):
        raise NetworkFileError(
            f"No break of {quoted(name)} has a date under {quoted(records.head('date'))} from when "
            "its main was "
            "in the ground. If the dates are in another column, choose it with date=HEAD."
        )
    dated = any(len(text) > 6 for text in records.texts("date"))
    if dated:
        _tell_of_repeats(records, kept, asset, date)
    watched = _watched(records, stock, asset[kept], by_place[kept], bool(set(assets) & set(pipes)))
    own, account = records.own(kept), records.account(len(kept))
    return BreakLog(name, stock, watched, date[kept], dated, asset[kept], pipe[kept], xy[kept], own, account)


def _placed(
    records: Records, network: Network, epsg: int | None, asset: Ints, ids: Sequence[str]
) -> tuple[Placed | None, Bools]:
    """The points, and the rows that go by them: those without an ID, or all if the IDs are foreign.

    A row whose ID is unknown is otherwise on a main that is gone, and its point would blame the new one.
    """
    named, none = asset >= 0, np.zeros(len(asset), dtype=bool)
    nameless = np.array([not name for name in ids])
    is_chosen = records.choices.get("asset") or records.choices.get("pipe")
    is_doubted = named.mean() < 0.5 and not is_chosen
    if not records.has("place") or not (nameless.any() or is_doubted):
        return None, none
    try:
        placed = place_points(records, network, epsg, None if is_doubted else nameless)
    except NetworkFileError as error:
        if not named.any():
            raise
        records.note(Note("info", f"Only the IDs were used. {error}"))
        return None, none
    if not is_doubted or (placed.link >= 0).sum() <= 2 * named.sum():
        return placed, nameless
    if named.any():
        text = (
            f"Only {counted(int(named.sum()), 'ID')} of {records.name} are known, so its points "
            "were followed."
        )
        records.note(Note("warning", text))
    return placed, ~none


def _tell_of_unmatched(
    records: Records,
    register: Register | None,
    ids: Sequence[str],
    unmatched: Bools,
    by_place: Bools,
    placed: Placed | None,
) -> None:
    retired = register.inventory.retired if register else frozenset()
    is_gone, nameless = np.array([[name in retired, not name] for name in ids]).T
    by_id, known = unmatched & ~by_place, f"{register.name} or the model" if register else "the model"
    records.leave_out(
        by_id & is_gone, "on mains out of service", lambda _: "its main is out of service", "info"
    )
    records.leave_out(by_id & nameless, "no ID", lambda _: "it names no main")
    records.leave_out(
        by_id & ~is_gone & ~nameless,
        f"no main of {known} has their IDs",
        lambda _: f"no main of {known} has its ID",
    )
    if placed:
        far = ("no pipe is within ", Amount("length", placed.reach), " of it")
        records.leave_out(unmatched & by_place, "no pipe is within reach", lambda _: far)


def _in_time(records: Records, stock: Stock, asset: Ints, date: NDArray[np.datetime64]) -> Bools:
    year, laid = 1970 + date.astype("datetime64[Y]").astype(float), stock.installed[asset]
    reasons: list[tuple[Bools, str, str, Level]] = [
        (np.isnat(date), "no date", "it has no date", "warning"),
        (year < laid, "from before their mains were laid", "it is from before its main was laid", "info"),
    ]
    kept = asset >= 0
    for rows, of_all, of_one, level in reasons:
        records.leave_out(kept & rows, of_all, lambda _, text=of_one: text, level)  # type: ignore[misc]
        kept = kept & ~rows
    return kept


def _tell_of_repeats(records: Records, kept: Ints, asset: Ints, date: NDArray[np.datetime64]) -> None:
    first = np.unique(np.c_[asset[kept], date[kept].astype(np.int64)], axis=0, return_index=True)[1]
    level: Level = "warning" if len(first) < 0.9 * len(kept) else "info"
    records.warn(
        np.delete(kept, first), "is on the same main and day as another, and counts too", level=level
    )


def _watched(records: Records, stock: Stock, asset: Ints, by_place: Bools, ids_are_pipes: bool) -> Floats:
    """Counting mains whose breaks the log cannot hold would make every rate too low."""
    if by_place.mean() > 0.5:
        return stock.modelled_km
    km, breaks = stock.km.copy(), np.bincount(asset, minlength=len(stock.km))
    if stock.registered.any() and not ids_are_pipes and not breaks[~stock.registered].any():
        km[~stock.registered] = 0
    outside = (stock.modelled_km == 0) & (km > 0)
    expected = breaks[~outside].sum() / km[~outside].sum() * km[outside].sum()
    if breaks[outside].sum() < _FAR_FEWER * expected:
        km[outside] = 0
        text = (
            f"{records.name} has next to no breaks on the register's "
            f"{counted(int(outside.sum()), 'main')} outside "
            "the model, so it was taken to cover only the model's."
        )
        records.note(Note("info", text))
    return km


def _no_match(
    records: Records, network: Network, register: Register | None, ids: Sequence[str]
) -> NetworkFileError:
    theirs = listed([quoted(name) for name in dict.fromkeys(ids) if name], 3) or "blank"
    ours = listed([quoted(name) for name in network.pipe_ids], 3)
    fix = (
        "If they are in another column, choose it with asset=HEAD."
        if register
        else "If they are asset numbers, give the register that has both."
    )
    return NetworkFileError(
        f"No row of {quoted(records.name)} names a main of {register.name if register else network.name}. "
        f"Its IDs are {theirs}; the model's are {ours}. {fix}"
    )
