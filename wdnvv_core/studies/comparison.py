"""What rose and fell between two rankings, matched by pipe ID."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.display import SI, Units, number
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Result, Table
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.ties import shared_ranks
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.ranking_study import MAINS
from wdnvv_core.studies.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Two rankings, row by row.

    Pipes' ranks are counted among the shared pipes, so that an added pipe moves nobody. An added pipe can
    split mains, so those have the rank that each ranking gives them, and the later network's extent.
    """

    before: Ranking
    after: Ranking
    pipes_after: Ints
    ranks_before: Ints
    ranks_after: Ints
    influence_before: Floats
    influence_after: Floats
    added: Ints
    removed: Ints
    """The pipes that only the later network has, and those that only the earlier one has."""

    @property
    def places_gained(self) -> Ints:
        """Zero for a pipe without influence in both, whose shared last rank moves with the others."""
        idle = (self.influence_before == 0) & (self.influence_after == 0)
        return np.where(idle, 0, self.ranks_before - self.ranks_after)

    @property
    def influence_change(self) -> Floats:
        """NaN if the two rankings' units differ."""
        change = self.influence_after - self.influence_before
        tolerance = max(self.before.analysis.tie_tolerance, self.after.analysis.tie_tolerance)
        change[np.abs(change) <= tolerance * self.influence_before] = 0
        return change if self.before.unit == self.after.unit else change * np.nan

    def sentence(self, units: Units) -> str:
        gained, noun = self.places_gained, self.after.noun
        rose, fell = int((gained > 0).sum()), int((gained < 0).sum())
        shared = counted(len(gained), f"shared {noun}")
        parts = [f"Of {shared}, {rose:,} rose and {fell:,} fell in rank; {self._first_place()}."]
        if (change := np.nan_to_num(self.influence_change)).any():
            row = int(np.abs(change).argmax())
            was, way = self.influence_before[row], "rises" if change[row] > 0 else "falls"
            extent = f"by {number(100 * abs(change[row]) / was)}%" if was else "from none"
            name = self.after.phrase(self.pipes_after[row])
            parts.append(f"The largest change is in {name}, whose influence {way} {extent}.")
        before, after = self.before.included.sum(), self.after.included.sum()
        if noun == "main" == self.before.noun and before != after:
            parts.append(f"The ranks are among {before:,} mains before and {after:,} after.")
        for word, ids in (("Added", self.added_ids), ("Removed", self.removed_ids)):
            if ids:
                parts.append(f"{word}: {'pipe' if len(ids) == 1 else 'pipes'} {listed(ids, 4)}.")
        return " ".join(parts)

    def _first_place(self) -> str:
        """Who keeps, gains and loses first place. A main keeps it if any of its pipes do."""
        old, new = (
            {
                ranking.name(leader): {ranking.analysis.network.pipe_ids[k] for k in ranking.members(leader)}
                for leader in ranking.leaders
            }
            for ranking in (self.before, self.after)
        )
        in_both = set().union(*old.values()) & set().union(*new.values())
        if not in_both:
            was, now = (listed(list(names), 3) or f"no {self.after.noun}" for names in (old, new))
            return f"first place passes from {was} to {now}" if old or new else f"{now} has any influence"
        lost, gained = ([name for name, ids in side.items() if not ids & in_both] for side in (old, new))
        parts = [f"first place stays with {listed([name for name in new if name not in gained], 3)}"]
        parts += [f"is now shared by {listed(gained, 3)}"] * bool(gained)
        parts += [f"is no longer shared by {listed(lost, 3)}"] * bool(lost)
        return ", and ".join(parts)

    @property
    def added_ids(self) -> list[str]:
        return [self.after.analysis.network.pipe_ids[pipe] for pipe in self.added]

    @property
    def removed_ids(self) -> list[str]:
        return [self.before.analysis.network.pipe_ids[pipe] for pipe in self.removed]

    def context(self, units: Units = SI) -> dict[str, Any]:
        return {
            f"{key}_before": value for key, value in self.before.context(units).items()
        } | self.after.context(units)

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        return {f"{self.after.noun}s": self.table()}

    def tables(self) -> dict[str, Table]:
        ids = self.after.analysis.network.pipe_ids
        table = Table(
            {
                "id": [ids[pipe] for pipe in self.pipes_after],
                "places_gained": self.places_gained,
                "rank_before": self.ranks_before,
                "rank_after": self.ranks_after,
                "influence_before": self.influence_before,
                "influence_after": self.influence_after,
                "influence_change": self.influence_change,
            },
            {"influence_before": self.before.unit}
            | dict.fromkeys(("influence_after", "influence_change"), self.after.unit),
        )
        unshared = [(pipe, "after") for pipe in self.added_ids]
        unshared += [(pipe, "before") for pipe in self.removed_ids]
        return {
            f"{self.after.noun}s": table.take(np.argsort(-self.places_gained, kind="stable")),
            "unshared": Table.of(("id", "only_in"), unshared),
        }


@checked
def compare(before: Ranking, after: Ranking, *, mains: bool = False) -> Comparison:
    """Compare two rankings: other settings, another hour, or another network with the same IDs.

    Args:
        before: A ranking.
        after: Another. Ranks are counted among the pipes that both have.
        mains: Compare mains, with the rank that each ranking gives them. The first table is then "mains".

    Returns:
        The table "pipes", with the places that each gained and its influence in both rankings' units,
        and "unshared", the pipes that only one of the networks has.

    Example:
        >>> compare(ranking, ranking).to_pandas()["places_gained"].tolist()
        [0, 0, 0, 0, 0, 0, 0, 0, 0]
    """
    earlier = before.analysis.network
    match = np.array([earlier.pipe_index.get(name, -1) for name in after.analysis.network.pipe_ids])
    shared = (match >= 0) & after.passing & before.passing[match]
    if not shared.any():
        raise SettingsError("The two views have no pipe ID in common, so there is nothing to compare.")
    added, removed = np.flatnonzero(match < 0), np.setdiff1d(np.arange(earlier.pipe_count), match)
    in_mains = shared & (after.analysis.mains.of_pipe >= 0)
    if mains and in_mains.any():
        before, after = before.of_mains(), after.of_mains()
        # A main that joins several earlier ones is compared with the most influential of them.
        pipes = after.analysis.mains.leading_pipes(before.influence[match], in_mains)
        pipes = pipes[np.argsort(after.analysis.mains.of_pipe[pipes])]
        new = after.analysis.mains.first_of_pipe[pipes]
        old = before.analysis.mains.first_of_pipe[match[pipes]]
        was, now = before.influence[old], after.influence[new]
        # What was in no main had no rank, and gets that of its influence among the mains.
        ahead = np.searchsorted(np.sort(-before.influence[before.included]), -was)
        ranks = np.where(before.included[old], before.ranks[old], ahead + 1), after.ranks[new]
    else:
        new, every_row = np.flatnonzero(shared), np.ones(shared.sum(), dtype=bool)
        was, now = before.influence[match[new]], after.influence[new]
        ranks = (
            shared_ranks(was, every_row, before.analysis.tie_tolerance),
            shared_ranks(now, every_row, after.analysis.tie_tolerance),
        )
    return Comparison(before, after, new, *ranks, was, now, added, removed)


def _compare_with(
    ranking: Ranking, *, before: Ranking, mains: bool = False, progress: Progress
) -> Comparison:
    return compare(before, ranking, mains=mains)


STUDY = Study(
    "compare",
    "Compare",
    "What rose and what fell?",
    "Pin this view, then change the settings or the hour, or open another version of the network.",
    _compare_with,
    options=(MAINS,),
    command=None,
)
