"""How long computations report progress. Raising from the callback cancels them."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the fraction of it that is finished."""


def silent(stage: str, fraction: float) -> None:
    """Report to nobody."""
