"""The smallest renewal of pipes with which a site has its required flow."""

from dataclasses import dataclass

from wdnvv_core.base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Resizing:
    changes: tuple[str, ...]
    """Such as "resize P9 150mm", in the order of `pipes`."""
    pipes: Ints
    diameter: Floats
    length: float
    available_flow: float
    """With the changes made to the model, which was then solved again."""
