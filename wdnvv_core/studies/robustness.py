"""The ranking repeated with random errors in the steady flows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.base.parallel import run_tasks
from wdnvv_core.base.progress import Progress, ProgressCount, silent
from wdnvv_core.base.result import Table
from wdnvv_core.engine.measures import Timing, pipe_influence
from wdnvv_core.engine.model import linearise
from wdnvv_core.engine.skeleton import skeletonise
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.slopes import element_flows, slopes_by_flow
from wdnvv_core.influence.pipes import disturbance_sizes, size_factor
from wdnvv_core.influence.ranking import Ranking, spread_main_maximum
from wdnvv_core.influence.settings import Settings
from wdnvv_core.influence.ties import shared_ranks
from wdnvv_core.network import Network
from wdnvv_core.network.mains import Mains
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.ranking_study import MAINS, RankingStudy
from wdnvv_core.studies.study import SCHEDULER, SEED, Option, Study, numbers

_MAX_DRAWS = 100_000
LEVELS = tuple(step / 20 for step in range(11))


@dataclass(frozen=True, eq=False, repr=False)
class Robustness(RankingStudy):
    """The leaders' ranks in every random draw, at each level of error."""

    levels: tuple[float, ...]
    seed: int
    watched: Ints
    """The leading pipes, one of each tied group, the top one first."""
    ranks: Ints
    """[level, draw, watched pipe]"""
    winners: Ints
    """[level, draw]: the top pipe, or the first of the top group."""

    @property
    def survival(self) -> Floats:
        """For each level, the share of draws in which the top pipe is still first."""
        return (self.ranks[:, :, 0] == 1).mean(axis=1)

    def replacements(self, level: int) -> list[tuple[str, float]]:
        """Who came first instead at a level (by its position), and in what share of the draws."""
        others = Counter(self.winners[level, self.ranks[level, :, 0] != 1].tolist())
        ids = self.ranking.analysis.network.pipe_ids
        return [(ids[pipe], count / self.winners.shape[1]) for pipe, count in others.most_common()]

    def sentence(self, units: Units) -> str:
        """The leader's survival at its worst level. With few draws, that need not be the highest."""
        top = self.ranking.with_ties(self.ranking.leaders)
        worst = int(np.flatnonzero(self.survival == self.survival.min())[-1])
        text = (
            f"With every flow off by up to {self.levels[worst]:.0%}, {top} stays first in "
            f"{self.survival[worst]:.0%} of {counted(self.winners.shape[1], 'draw')}"
        )
        index = self.ranking.analysis.network.pipe_index
        others = [self.ranking.name(index[pipe]) for pipe, _ in self.replacements(worst)]
        return text + (f"; otherwise first place goes to {listed(others, 3)}." if others else ".")

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.ranking.context(units) | {"draws": self.winners.shape[1], "seed": self.seed}

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return {"top_pipes": self.ranking.top_pipes} | super().summary(units)

    def tables(self) -> dict[str, Table]:
        ids, levels = self.ranking.analysis.network.pipe_ids, list(enumerate(self.levels))
        replaced = [
            (level, *replacement) for index, level in levels for replacement in self.replacements(index)
        ]
        ranges = [
            (level, ids[pipe], self.ranking.ranks[pipe], ranks.min(), float(np.median(ranks)), ranks.max())
            for index, level in levels
            for pipe, ranks in zip(self.watched, self.ranks[index].T, strict=True)
        ]
        return {
            "levels": Table({"perturbation": self.levels, "survival": self.survival}),
            "replacements": Table.of(("perturbation", "id", "share"), replaced),
            "rank_ranges": Table.of(("perturbation", "id", "rank", "best", "median", "worst"), ranges),
        }


@dataclass(frozen=True, eq=False)
class _DrawInputs:
    network: Network
    point: OperatingPoint
    settings: Settings
    timing: Timing
    passing: Bools
    included: Bools
    tie_tolerance: float
    mains: Mains | None
    """If those are ranked."""
    error_source: Ints
    """For each link, the one whose error it takes."""
    watched: Ints
    seed: int


def default_draws(branches: int) -> int:
    """Draws at each level: fewer where each is slow, so that a town takes about a minute at most."""
    return 200 if branches <= 500 else 50 if branches <= 2000 else 10


@checked
def robustness(
    ranking: Ranking,
    *,
    levels: Sequence[float] = LEVELS,
    draws: int | None = None,
    seed: int = 0,
    mains: bool = False,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Robustness:
    """See whether the leader survives errors in the steady flows, by ranking again with random ones.

    Args:
        ranking: What `analysis.rank` returned. Its T, μ and η are kept.
        levels: Shares from 0 to below 1. Each flow is multiplied by 1 + level·U(−1, 1).
        draws: At each level. By default 200, and fewer on large networks.
        seed: Of the draws.
        mains: Rank mains instead of pipes. The pipes of a main then err together.
        scheduler: The address of a Dask scheduler, to use in place of this machine's cores.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The tables "levels" (the share of draws in which the leader stays first), "replacements" and
        "rank_ranges".

    Example:
        >>> robustness(ranking, levels=[0.0], draws=2).to_pandas()["survival"].tolist()
        [1.0]
    """
    analysis, timing, ranking = ranking.analysis, ranking.require_timing(), ranking.of_mains(mains)
    draws = default_draws(analysis.skeleton.branch_count) if draws is None else draws
    if not levels or not all(0 <= level < 1 for level in levels):
        raise SettingsError("Each perturbation must be at least 0 and below 1 (100%).")
    if not 1 <= draws <= _MAX_DRAWS or seed < 0:
        raise SettingsError(
            f"The number of draws must be from 1 to {_MAX_DRAWS:,}, and the seed zero or more."
        )
    if not len(ranking.leaders):
        raise SettingsError(ranking.conclusion)

    watched = ranking.leading()
    inputs = _DrawInputs(
        analysis.network,
        analysis.point,
        ranking.settings,
        timing,
        ranking.passing,
        ranking.included,
        analysis.tie_tolerance,
        analysis.mains if ranking.noun == "main" else None,
        _error_sources(ranking),
        watched,
        seed,
    )
    ordered, per_task = tuple(sorted(set(levels))), max(1, min(25, 10_000 // analysis.skeleton.branch_count))
    tasks = [
        (level, range(draws)[first : first + per_task])
        for level in ordered
        for first in range(0, draws, per_task)
    ]
    total = len(ordered) * draws

    def report(done: float) -> None:
        progress("Perturbing the flows", ProgressCount(round(done * total), total))

    outcomes = run_tasks(_rank_draws, inputs, tasks[::-1], report, scheduler)
    ranks = np.concatenate(outcomes[::-1]).reshape(len(ordered), draws, -1)
    return Robustness(ranking, ordered, seed, watched, ranks[..., 1:], ranks[..., 0])


def _error_sources(ranking: Ranking) -> Ints:
    """For each link, the one whose random error it shares. Mains in series carry the same water.

    With an error for each pipe, a main of many pipes would gain on the others by its luckiest one.
    """
    analysis = ranking.analysis
    links = np.arange(len(analysis.network.links.ids))
    if ranking.noun == "main":
        mains, series = analysis.mains, analysis.require_responses().source[analysis.mains.first]
        _, first, group = np.unique(series, return_index=True, return_inverse=True)
        representative = np.where(series >= 0, mains.first[first[group]], mains.first)
        links = np.where(mains.of_link >= 0, representative[mains.of_link], links)
    return links


def _rank_draws(inputs: _DrawInputs, task: tuple[float, range]) -> Ints:
    """For each draw, the winner and then the watched pipes' ranks. A draw's seed is its own."""
    from wdnvv_core.engine.build import build_responses
    from wdnvv_core.engine.circuit import SparsityPattern

    (level, draws), network, point, settings = task, inputs.network, inputs.point, inputs.settings
    model, steady = linearise(network, point), element_flows(point)
    skeleton, slopes_at = skeletonise(model), slopes_by_flow(network, point)
    pattern, rows = SparsityPattern(skeleton), []
    for draw in draws if level else draws[:1]:
        random = np.random.default_rng([inputs.seed, round(level * 1e6), draw])
        errors = random.uniform(-1, 1, len(steady))
        errors[: len(inputs.error_source)] = errors[inputs.error_source]
        flow = steady * (1 + level * errors)
        perturbed = replace(model, head_loss_slope=slopes_at(flow))
        responses = build_responses(perturbed, skeleton, threads=1, pattern=pattern)
        sizes = disturbance_sizes(network, point, settings.scale, flow[: network.pipe_count], responses)
        values = pipe_influence(responses, settings.measure, inputs.timing) if responses else 0 * sizes
        values = values * size_factor(sizes, settings.measure)
        if inputs.mains:
            values = spread_main_maximum(inputs.mains, inputs.passing, values)
        ranks = shared_ranks(values, inputs.included, inputs.tie_tolerance)
        rows.append([np.argmax(ranks == 1), *ranks[inputs.watched]])
    return np.array(rows if level else rows * len(draws))


STUDY = Study(
    "robustness",
    "Robustness",
    "Does the leader survive errors in the flows?",
    "Every steady flow is put off at random, by up to 50%, and the pipes are ranked again.",
    robustness,
    options=(
        Option(
            "levels", str, "Perturbations, such as 0.15,0.5. Default 0 to 0.5.", metavar="LIST", parse=numbers
        ),
        Option(
            "draws",
            int,
            "Draws a level. Default 200, fewer on large networks.",
            label="Draws at each level",
            limits=(1, _MAX_DRAWS),
            blank="automatic",
            metavar="N",
            kept=True,
        ),
        MAINS,
        SEED,
        SCHEDULER,
    ),
)
