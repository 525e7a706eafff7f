"""From a `Network` to an `OperatingPoint`."""

import math
from collections.abc import Iterator, Sequence

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.hydraulics.paper import CONVERGED, check_pipes_only, solve_as_paper
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.steady import solve_with_epanet
from wdnvv_core.network import Network


def solve(
    network: Network,
    times: Sequence[int],
    hydraulics: str = "epanet",
    newton_tolerance: float | None = None,
    progress: Progress = silent,
) -> list[OperatingPoint]:
    """The steady states at rising `times`, in seconds from the start of the model's run."""
    points = solve_each(network, times, hydraulics, newton_tolerance, progress)
    return sorted(points, key=lambda point: point.time)


def solve_each(
    network: Network,
    times: Sequence[int],
    hydraulics: str = "epanet",
    newton_tolerance: float | None = None,
    progress: Progress = silent,
) -> Iterator[OperatingPoint]:
    """The states of `solve`, each as soon as it is found, which need not be in order."""
    check_choice(hydraulics, newton_tolerance)
    if hydraulics == "epanet":
        return solve_with_epanet(network, times, progress)
    check_pipes_only(network)
    tolerance = max(newton_tolerance or 0, CONVERGED)
    return (
        solve_as_paper(network, point, tolerance) for point in solve_with_epanet(network, times, progress)
    )


def check_choice(hydraulics: str, newton_tolerance: float | None) -> None:
    if hydraulics not in ("epanet", "paper"):
        raise SettingsError(f"Unknown hydraulics {hydraulics!r}. Choose epanet or paper.")
    if newton_tolerance is not None and hydraulics != "paper":
        raise SettingsError("A Newton tolerance applies only to the paper's hydraulics (--hydraulics paper).")
    if newton_tolerance is not None and not 0 < newton_tolerance < math.inf:
        raise SettingsError("The Newton tolerance must be a number above zero.")
