"""The valves that a crew visits for one shutdown, each with its label on the maps and what to do with it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from layouts.map.overlay import Badge
from wdnvv_core.network.valves import WHOLE_LINK
from wdnvv_core.studies.shutdowns.result import Shutdown

Action = Literal["work", "open", "close", "keep closed", "failed"]
_BADGE_STYLES: dict[Action, Literal["work", "opened", "solid", "kept", "failed"]] = {
    "work": "work",
    "open": "opened",
    "close": "solid",
    "keep closed": "kept",
    "failed": "failed",
}
WORK_LABEL = "W"
_LETTERS = "ABCDEFGHJKLMNPQRSTUVXYZ"
"""For closed valves without a number. None looks like a digit, or is the work's label."""


@dataclass(frozen=True)
class ValveOperation:
    """One valve on the job pack. Without a `valve`, it is a link that the model keeps closed."""

    action: Action
    label: str
    name: str
    link: int
    node: int = WHOLE_LINK
    valve: int | None = None
    xy: tuple[float, float] | None = None
    """Its surveyed point."""

    @property
    def badge(self) -> Badge:
        return Badge(self.link, self.node, self.label, _BADGE_STYLES[self.action], self.name, xy=self.xy)


def valve_operations(study: Shutdown) -> list[ValveOperation]:
    """Every valve to visit. Those around the work have their map numbers, and other closed ones letters."""
    valves, link_ids = study.segmentation.valves, study.analysis.network.links.ids
    normally_closed, surveyed = valves.normally_closed, valves.xy
    letters = (f"{letter}{lap or ''}" for lap in range(len(link_ids)) for letter in _LETTERS)

    def of_valve(action: Action, valve: int, label: str) -> ValveOperation:
        x, y = surveyed[valve].tolist()
        place = int(valves.link[valve]), int(valves.node[valve])
        return ValveOperation(
            action, label, valves.ids[valve], *place, valve, None if np.isnan(x) else (x, y)
        )

    def of_closed_link(action: Action, link: int) -> list[ValveOperation]:
        """The valves that keep it closed, as far as the valve file tells."""
        closing = np.flatnonzero((valves.link == link) & (normally_closed | (valves.node == WHOLE_LINK)))
        if not len(closing):
            return [ValveOperation(action, next(letters), link_ids[link], link)]
        return [of_valve(action, v, str(study.numbers.get(v) or next(letters))) for v in closing.tolist()]

    operations = [of_valve("work", w.valve, WORK_LABEL) for w in study.isolation.work if w.valve is not None]
    for link in study.isolation.opened:
        operations += of_closed_link("open", link)
    for valve in sorted(study.valves[~study.can_stay_open].tolist(), key=study.numbers.__getitem__):
        action: Action = "keep closed" if normally_closed[valve] else "close"
        operations.append(of_valve(action, valve, str(study.numbers[valve])))
    for link in study.boundary.closed_links:
        operations += of_closed_link("keep closed", link)
    operations += [of_valve("failed", v, str(study.numbers.get(v, "×"))) for v in study.failed_valves]
    return list(dict.fromkeys(operations))
