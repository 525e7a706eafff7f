"""Refusing an argument of the wrong kind. A name means the same in every study, so one table serves."""

import functools
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral
from typing import Any, ParamSpec, SupportsFloat, TypeVar

from wdnvv_core.base.errors import check_yes_or_no, wrong_type
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork

_P = ParamSpec("_P")
_R = TypeVar("_R")
_NUMBERS = ("levels", "deviations")
_KINDS: dict[str, tuple[Any, str]] = {
    name: kind
    for names, kind in {
        ("analysis",): (SolvedNetwork, "the result of analyze()"),
        ("ranking", "before", "after"): (Ranking, "the result of analysis.rank()"),
        ("budget", "min_pressure", "influence_weight", "repair_hours"): (SupportsFloat, "a number"),
        ("dry_pressure", "critical_weight", "residual", "max_length"): (SupportsFloat, "a number"),
        ("size", "valve_cost", "setup_cost", "connection_cost", "required"): (
            SupportsFloat | None,
            "a number",
        ),
        ("seed", "count"): (Integral, "a whole number"),
        (
            "draws",
            "years",
        ): (Integral | None, "a whole number"),
        ("epsg",): (Integral | str | None, "a whole number such as 27700"),
        _NUMBERS: (Collection, "a list of numbers"),
        ("force_in", "force_out"): (Iterable, "a list of pipe IDs"),
        ("struck_out",): (Iterable, "a list of pairs of junctions"),
        ("pipes",): (Iterable | None, "a list of pipe IDs"),
        ("nodes",): (Iterable | None, "a list of junction IDs"),
        ("paths",): (Iterable | os.PathLike, "a path or a list of paths"),
        ("columns", "break_columns"): (Mapping | None, 'a dictionary such as {"cost": "Estimate"}'),
        ("rates", "log_years"): (str | None, "text"),
        ("progress",): (Callable, "a function of a stage and a fraction"),
    }.items()
    for name in names
}


def checked(study: Callable[_P, _R]) -> Callable[_P, _R]:
    signature = inspect.signature(study)

    @functools.wraps(study)
    def run(*arguments: _P.args, **options: _P.kwargs) -> _R:
        given: dict[str, Any] = signature.bind(*arguments, **options).arguments | options
        for name, value in given.items():
            if name in signature.parameters and isinstance(signature.parameters[name].default, bool):
                check_yes_or_no(name, value)
            kind, expected = _KINDS.get(name, (None, ""))
            if kind and (isinstance(value, bool | bytes) or not isinstance(value, kind)):
                of_ranking = kind is SolvedNetwork and isinstance(value, Ranking)
                raise wrong_type(
                    name, expected + (" (a ranking has it as its .analysis)" if of_ranking else ""), value
                )
            for entry in value if name in _NUMBERS else ():
                if not isinstance(entry, SupportsFloat):
                    raise wrong_type(f"Each of {name}", "a number", entry)
        return study(*arguments, **options)

    return run
