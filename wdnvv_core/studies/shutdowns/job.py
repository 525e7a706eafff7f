"""The job that a shutdown is for: the links or valves to work on, its date and its description."""

import datetime
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools
from wdnvv_core.base.errors import SettingsError, wrong_type
from wdnvv_core.base.notes import did_you_mean, printable, quoted
from wdnvv_core.network import Network
from wdnvv_core.network.lookup import find_link
from wdnvv_core.network.segments import Segmentation, find_segments
from wdnvv_core.network.valves import WHOLE_LINK, Valves

MAX_DESCRIPTION_LENGTH = 500
"""In characters."""
_MAX_IDS = 1000
_VALVE_PREFIX = "valve:"
"""Before an ID that both a link and an isolation valve have, it chooses the valve."""
_DATE_FORMATS = ("%Y-%m-%d", "%d %B %Y", "%d %b %Y", "%B %d %Y", "%b %d %Y")
"""None has the day and the month both as numbers before the year, since countries differ on their order."""


@dataclass(frozen=True)
class WorkItem:
    """A link to take out of service, or an isolation valve to replace, with the link that it lies on."""

    name: str
    link: int
    valve: int | None = None


@dataclass(frozen=True)
class JobDetails:
    """What heads the job pack. It changes no figure."""

    date: datetime.date | None = None
    description: str = ""

    @classmethod
    def parse(cls, date: str | datetime.date | None, description: str | None) -> "JobDetails":
        if not isinstance(description, str | None):
            raise wrong_type("description", "text", description)
        if (length := len(description or "")) > MAX_DESCRIPTION_LENGTH:
            raise SettingsError(
                f"The description has {length:,} characters. It may have {MAX_DESCRIPTION_LENGTH}."
            )
        lines = (printable(line).strip() for line in (description or "").splitlines())
        return cls(_parse_date(date), "\n".join(filter(None, lines)))


def find_work(network: Network, valves: Valves, texts: Iterable[str]) -> tuple[WorkItem, ...]:
    """What the IDs name, each once and in the order given. A text may hold several."""
    names = [name for text in texts for name in split_ids(network, valves, text, "The links to shut")]
    if not 0 < len(names) <= _MAX_IDS:
        raise SettingsError(f"Name at least one pipe, pump or valve to shut, and at most {_MAX_IDS:,}.")
    return tuple(dict.fromkeys(find_item(network, valves, name) for name in names))


def find_item(network: Network, valves: Valves, name: str) -> WorkItem:
    """The link with this ID, or else the isolation valve."""
    if name not in network.links.ids:
        own_id = name if name in valves.index else name.removeprefix(_VALVE_PREFIX).strip()
        if (valve := valves.index.get(own_id)) is not None:
            return WorkItem(own_id, int(valves.link[valve]), valve)
        if valves.survey and name not in network.nodes.ids:
            hint = did_you_mean(own_id, (*valves.ids, *network.links.ids))
            where = f"{network.name} or among {valves.description}"
            raise SettingsError(f"There is no pipe, pump or valve {quoted(name)} in {where}.{hint}")
    return WorkItem(name, find_link(network, name))


def ambiguity_warnings(valves: Valves, work: Iterable[WorkItem]) -> list[str]:
    """A warning for each link of the job whose ID is also that of a separate isolation valve."""
    return [
        f"{quoted(item.name)} is the ID of both a link and an isolation valve. The link was taken. "
        f"For the valve, write {quoted(_VALVE_PREFIX + item.name)}."
        for item in work
        if item.valve is None and (valve := valves.index.get(item.name)) is not None
        if (valves.link[valve], valves.node[valve]) != (item.link, WHOLE_LINK)
    ]


def valves_worked_on(valves: Valves, work: Iterable[WorkItem]) -> Bools:
    """The valves that cannot isolate the job: its own, and any that share a place with them."""
    worked_on = np.zeros(len(valves.ids), dtype=bool)
    for item in work:
        node = WHOLE_LINK if item.valve is None else valves.node[item.valve]
        worked_on |= (valves.link == item.link) & ((valves.node == node) | (valves.node == WHOLE_LINK))
    return worked_on


def segments_for(work: tuple[WorkItem, ...], usual: Segmentation, failed: Bools) -> Segmentation:
    """The segments when no valve that is worked on holds water back, and these others have `failed`.

    A closed pipe stays a segment of its own, as in the ranking: see `Isolation.unvalved_ends`.
    """
    unusable = failed | valves_worked_on(usual.valves, work)
    links = [item.link for item in work if item.valve is not None or item.link >= usual.network.pipe_count]
    if (unusable == usual.failed).all() and not usual.shut[links].any():
        return usual
    return find_segments(usual.network, usual.valves, np.flatnonzero(unusable), links)


def split_ids(network: Network, valves: Valves, names: str | Iterable[str], what: str) -> list[str]:
    """IDs from a list, or from a text. That is one ID, or else several parted by semicolons or commas."""
    if isinstance(names, str):
        is_one = names in network.links.ids or names in valves.index
        parts = [names] if is_one else names.split(";" if ";" in names else ",")
        names = [part.strip() for part in parts if part.strip()]
    elif not isinstance(names, Iterable) or isinstance(names, bytes):
        names = [names]
    if len(names := list(names)) > _MAX_IDS:
        raise SettingsError(f"{what} may be at most {_MAX_IDS:,}.")
    for name in names:
        if not isinstance(name, str):
            raise SettingsError(f"IDs are text: write {str(name)!r}, not {name!r}.")
    return names


def _parse_date(date: str | datetime.date | None) -> datetime.date | None:
    if isinstance(date, datetime.date):
        return datetime.date(date.year, date.month, date.day)
    if not isinstance(date, str | None):
        raise wrong_type("date", "a date, or text such as 2027-03-12", date)
    if not (text := " ".join((date or "")[:100].replace(",", " ").split())):
        return None
    for date_format in _DATE_FORMATS:
        with suppress(ValueError):
            return datetime.datetime.strptime(text, date_format).date()
    raise SettingsError(f"Write the date like 2027-03-12 or 12 March 2027, not {quoted(text)}.")
