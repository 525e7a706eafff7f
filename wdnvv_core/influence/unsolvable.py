"""Finding the change that leaves a network unsolvable."""

from collections.abc import Callable
from typing import TypeVar

from wdnvv_core.base.errors import HydraulicsError, NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.changes import ChangeError, with_changes
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import Network

_Analysis = TypeVar("_Analysis", bound=SolvedNetwork)


def naming_unsolvable_change(solve: Callable[[Network], _Analysis], network: Network) -> _Analysis:
    """What `solve` gives for a changed network, or a `ChangeError` for a change after which it fails.

    A network that fails without any change fails as it would then.
    """
    analysis, fault = _attempt(solve, network)
    if analysis and not fault:
        return analysis
    if _attempt(solve, network.unchanged)[1]:
        return analysis or solve(network)
    given = network.changes.given if network.changes else ()
    solvable, unsolvable = 0, len(given)
    while unsolvable - solvable > 1:
        middle = (solvable + unsolvable) // 2
        if earlier_fault := _attempt(solve, with_changes(network.unchanged, given[:middle]))[1]:
            unsolvable, fault = middle, earlier_fault
        else:
            solvable = middle
    error = ChangeError(f"The change {quoted(given[solvable])} leaves the network unsolvable. {fault}")
    error.index = solvable
    raise error


def _attempt(solve: Callable[[Network], _Analysis], network: Network) -> tuple[_Analysis | None, str]:
    """The analysis if there is one, and why it is of no use, or ''."""
    try:
        analysis = solve(network)
    except (HydraulicsError, NetworkFileError) as error:
        return None, str(error)
    point = analysis.point
    consumers = point.demand > 0 if (point.demand > 0).any() else ~network.nodes.fixed_head
    if not point.supplied[consumers].any():
        return analysis, "No water reaches any junction with a demand."
    return analysis, ""
