"""One way to fix a main, and which of several are worth listing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_SAME_SHARE = 0.005
"""Two harms are the same if they differ by less than this share of today's."""
_SAME_INFLUENCE_SHARE = 0.02


@dataclass(frozen=True)
class Remedy:
    """Some changes, and what a break in the main does once they are made. Without changes it is today."""

    kind: str
    """Such as "Twin" or "Two valves and a connection"."""
    changes: tuple[str, ...]
    harms: Mapping[str, float]
    """Of one break: see `harms_of`. With customers it also has "customers_affected"."""
    influence: float
    """The main's, of the settled step on the closure scale."""
    leader: str
    """The main that then leads by that influence, or ''."""
    length: float = 0.0
    """Metres of pipe that are laid or renewed."""
    new_valves: int = 0
    cost: float = math.nan
    pairs: tuple[tuple[int, int], ...] = ()
    """The nodes that its connections join."""
    crossed: tuple[str, ...] = ()
    """The pipes that those cross."""
    cautions: tuple[str, ...] = ()
    """What its changes warn of, such as a twin that no control switches."""
    fault: str = ""
    """Why it must not be built."""
    risk_removed: float = math.nan
    """The share of the whole network's risk; NaN until that is known."""
    fire_failures: tuple[str, ...] = ()
    """The hydrants or junctions that have their required fire flow today, and would not."""

    @property
    def harm(self) -> float:
        return self.harms["harm"]

    def helps(self, today: "Remedy") -> bool:
        """Whether it lowers the harm or the influence by more than rounding."""
        return not _is_no_worse(today, self, today)


def _is_no_worse(one: Remedy, other: Remedy, today: Remedy) -> bool:
    return (
        one.harm <= other.harm + _SAME_SHARE * today.harm + 1e-6
        and one.influence <= other.influence + _SAME_INFLUENCE_SHARE * max(today.influence, other.influence)
        and one.length <= other.length + 1e-6
        and one.new_valves <= other.new_valves
    )


def unbeaten(remedies: Sequence[Remedy], today: Remedy) -> list[Remedy]:
    """Those that help, and that no other beats on harm, influence, length and valves alike.

    The least harm comes first.
    """
    listed: list[Remedy] = []
    for remedy in sorted(remedies, key=lambda each: (each.length, each.new_valves, each.harm)):
        if not remedy.fault and not any(_is_no_worse(other, remedy, today) for other in (today, *listed)):
            listed.append(remedy)
    step = _SAME_SHARE * today.harm or 1.0
    return sorted(listed, key=lambda each: (round(each.harm / step), each.length, each.new_valves))
