"""The mains that break rates are learnt from: all of a register's assets, and the model's other pipes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network import Network


@dataclass(frozen=True, eq=False)
class AssetTable:
    """By asset, with the register's first. Arrays are NaN where it does not say."""

    ids: tuple[str, ...]
    """Its asset ID, or else its pipe's; empty if the register has neither."""
    km: Floats
    """0 if it is unknown."""
    material: tuple[str, ...]
    laid: Floats
    """In years: 1 September 2019 is about 2019.67, and a year alone is its start."""
    diameter: Floats
    breaks: Floats
    years: Floats
    registered: Bools
    modelled_km: Floats
    """The length of its pipes in the model."""
    of_pipe: Ints
    share: Floats
    """By pipe: its part of its asset's `modelled_km`."""
    retired: frozenset[str] = frozenset()
    """The IDs that only rows that are not in service have."""
    other_ids: Sequence[Sequence[str]] = field(default=(), repr=False)
    """The register's other columns of IDs, such as a GlobalID, by which a log may name an asset."""
    new_count: int = 0
    """How many assets at the end are pipes that changes lay or renew."""

    @property
    def is_new(self) -> Bools:
        return np.arange(len(self.km)) >= len(self.km) - self.new_count

    @property
    def cohort_year(self) -> Floats:
        """The year by which each is grouped. A new one has no record yet, so it goes with the newest."""
        return np.where(self.is_new, np.fmax.reduce(self.installed[~self.is_new]), self.installed)

    @cached_property
    def newest_material(self) -> str:
        """The material of most length in the latest decade; '' if the years or the materials are unknown."""
        decade, km = self.cohort_year // 10, defaultdict[str, float](float)
        for asset in np.flatnonzero(decade == np.fmax.reduce(decade)).tolist():
            km[self.material[asset]] += self.km[asset]
        return max(km, key=km.__getitem__, default="")

    @property
    def installed(self) -> Floats:
        """The whole year in which each was laid."""
        return np.floor(self.laid)


def asset_table_of(network: Network, register: Any) -> AssetTable:
    """The assets of a `Register`, or without one the model's pipes."""
    return register.inventory if register else with_other_pipes(network, np.full(network.pipe_count, -1), {})


def with_other_pipes(network: Network, asset: Ints, assets: Mapping[str, Any]) -> AssetTable:
    """A register's `assets`, by field of the table, and each pipe whose `asset` is -1 as one of its own."""
    km, count = network.links.length[: network.pipe_count] / 1000, len(assets.get("ids", ()))
    of_pipe, others = asset.copy(), np.flatnonzero(asset < 0)
    of_pipe[others] = count + np.arange(len(others))
    modelled = np.bincount(of_pipe, km, count + len(others)).astype(float)
    unknown = np.full(len(others), np.nan)
    stated_km = np.r_[assets.get("km", []), unknown]
    return AssetTable(
        ids=(*assets.get("ids", ()), *[""] * len(others)),
        material=(*assets.get("material", ()), *[""] * len(others)),
        km=np.where(stated_km > 0, stated_km, modelled),
        laid=np.r_[assets.get("laid", []), unknown],
        breaks=np.r_[assets.get("breaks", []), unknown],
        years=np.r_[assets.get("years", []), unknown],
        diameter=np.r_[assets.get("diameter", []), network.links.diameter[others]],
        registered=np.arange(len(modelled)) < count,
        modelled_km=modelled,
        of_pipe=of_pipe,
        share=km / modelled[of_pipe],
        retired=assets.get("retired", frozenset()),
        other_ids=assets.get("other_ids", ()),
    )


def with_new_assets(assets: AssetTable, network: Network) -> AssetTable:
    """The table with an asset for each pipe that the changes lay or renew.

    The asset that a renewed pipe was stays too, since its breaks still tell how mains of its kind fail.
    """
    if not len(pipes := network.laid_pipes):
        return assets
    count, km = len(pipes), network.links.length[pipes] / 1000
    unknown, new = np.full(count, np.nan), len(assets.km) + np.arange(count)
    return replace(
        assets,
        ids=(*assets.ids, *[""] * count),
        km=np.r_[assets.km, km],
        material=(*assets.material, *[assets.newest_material] * count),
        laid=np.r_[assets.laid, np.full(count, float(date.today().year))],
        diameter=np.r_[assets.diameter, network.links.diameter[pipes]],
        breaks=np.r_[assets.breaks, unknown],
        years=np.r_[assets.years, unknown],
        registered=np.r_[assets.registered, np.zeros(count, dtype=bool)],
        modelled_km=np.r_[assets.modelled_km, km],
        of_pipe=network.carried_by_pipe(assets.of_pipe, new),
        share=network.carried_by_pipe(assets.share, 1.0),
        new_count=count,
    )


def decimal_years(dates: NDArray[np.datetime64]) -> Floats:
    """The dates in years: 1 July 2010 is about 2010.5. NaN for NaT."""
    year = dates.astype("datetime64[Y]")
    return np.where(np.isnat(dates), np.nan, 1970 + year.astype(float) + (dates - year).astype(float) / 366)
