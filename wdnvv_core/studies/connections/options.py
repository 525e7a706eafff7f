"""The options of the search for connections, which the remedies and the plan share."""

import math
from collections.abc import Iterable

from wdnvv_core.base.display import money
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.options import RISK_OPTIONS
from wdnvv_core.studies.study import Option

MAX_LENGTH_M = 150.0
LENGTH_LIMITS_M = (1, 10_000)

MAX_LENGTH = Option(
    "max_length",
    float,
    "The longest new connection, in metres.",
    MAX_LENGTH_M,
    "Connect within",
    unit="length",
    limits=LENGTH_LIMITS_M,
    metavar="M",
    link_key="connection_length",
    kept=True,
)
STRUCK_OUT = Option(
    "struck_out",
    str,
    "Connections that cannot be built, each by its two junctions: J3/J7,J4/J9.",
    label="Struck out",
    blank="none",
    metavar="IDS",
)
CONNECTION_COST = Option(
    "connection_cost",
    float,
    "The cost of a metre of new pipe, in the register's money.",
    label="New pipe, per m",
    blank="none",
    metavar="PER_METRE",
    is_money=True,
)
SEARCH_OPTIONS = (MAX_LENGTH, STRUCK_OUT, CONNECTION_COST)


def check_price(price: float | None, of_what: str) -> None:
    if price is not None and not 0 <= price < math.inf:
        raise SettingsError(f"The cost of {of_what} must be a number, 0 or more.")


def price_text(amount: float, assets: PipeAssets) -> str:
    """An amount of money, in the register's currency if it names one."""
    return assets.cost_text(amount) if assets.priced else money(amount)


def check_keywords(function: str, keywords: Iterable[str]) -> None:
    """Refuse, as Python would, a keyword that is no option for valves, rates or harm."""
    known = {option.name for option in RISK_OPTIONS if option.help}
    if unknown := [keyword for keyword in keywords if keyword not in known]:
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown[0]!r}")
