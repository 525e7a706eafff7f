"""What a study marks on the map, over its layer."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from layouts.map.point_markers import PointMarkers, markers_for_script
from wdnvv_core.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Highlight:
    """Links or nodes that are highlighted alike."""

    label: str
    shape: Literal["band", "main", "line", "dot", "ring", "site", "span"]
    """The first three are for links, and the others for nodes. A span is a dashed line between two nodes."""
    colour: str
    """One of a theme's `marks`."""
    members: Ints
    """For spans, rows of two."""
    state: int = 0
    """While one of the `TimeFrames` is shown, it marks only those in this state. With 0 it stays as it is."""


@dataclass(frozen=True, eq=False)
class TimeFrames:
    """A run that the map can be scrubbed through."""

    captions: list[str]
    """One for each time."""
    whole: str
    """The caption when no time is chosen."""
    states: np.ndarray
    """By time and node, as small whole numbers."""
    tanks: Ints
    fullness: Floats
    """By time and tank, from 0 to 1."""

    def for_script(self) -> dict[str, Any]:
        """The captions, the tanks, and the changes of state from one time to the next."""
        time, node = np.nonzero(np.diff(self.states, axis=0, prepend=np.zeros_like(self.states[:1])))
        return {
            "hours": {"captions": self.captions, "whole": self.whole, "tanks": self.tanks.tolist()},
            "changedAt": time.astype(np.int32),
            "changedNode": node.astype(np.int32),
            "changedTo": self.states[time, node].astype(np.uint8),
            "fullness": self.fullness.astype(np.float32).ravel(),
        }


@dataclass(frozen=True)
class Badge:
    """A valve's label on a link: beside a node or, without one, in the link's middle."""

    link: int
    node: int
    text: str
    style: Literal["solid", "hollow", "failed", "closed", "opened", "work", "kept"]
    title: str
    change: dict[str, Any] = field(default_factory=dict)
    """What a click on it changes in the view."""
    xy: tuple[float, float] | None = None
    """Where a printed map puts the valve, in the model's coordinates, if it was surveyed."""


@dataclass(frozen=True, eq=False)
class Overlay:
    """All that one study draws over the map's layer."""

    highlights: tuple[Highlight, ...] = ()
    badges: tuple[Badge, ...] = ()
    legend: dict[str, str] = field(default_factory=dict)
    """What each style of badge means."""
    valves: Ints | None = None
    """Rows of a link and a node, for valves that are drawn small once there is room."""
    focus: Ints | None = None
    """The links to bring into view."""
    subject: str = ""
    """While this stays the same, the camera and the badges keep their places although the marks change."""
    hours: TimeFrames | None = None
    spots: tuple[PointMarkers, ...] = ()

    @property
    def shown(self) -> list[Highlight]:
        return [highlight for highlight in self.highlights if len(highlight.members)]

    @property
    def badge_keys(self) -> list[tuple[str, str, str]]:
        """Each style that is in use, its meaning, and the text of its first badge."""
        first: dict[str, str] = {badge.style: badge.text for badge in reversed(self.badges)}
        return [(style, name, first[style]) for style, name in self.legend.items() if style in first]

    def for_script(self) -> dict[str, Any]:
        arrays = {f"lit{k}": highlight.members for k, highlight in enumerate(self.shown)} | {
            "valves": self.valves,
            "focus": self.focus,
        }
        return {
            "lit": [
                (highlight.label, highlight.shape, highlight.colour, highlight.state)
                for highlight in self.shown
            ],
            "badges": [vars(badge) for badge in self.badges],
            "badgeKeys": self.badge_keys,
            "subject": self.subject,
            **markers_for_script(self.spots),
            **(self.hours.for_script() if self.hours else {"hours": None}),
            **{name: np.asarray([] if v is None else v, np.int32).ravel() for name, v in arrays.items()},
        }
