"""The options of the stages that the plan and the new valves share."""

from dataclasses import replace

from wdnvv_core.studies.forecast.options import LOG_YEARS, RATE_OPTIONS
from wdnvv_core.studies.risk.budget import INFLUENCE_WEIGHT, MAX_YEARS
from wdnvv_core.studies.risk.consequences import REPAIR_HOURS
from wdnvv_core.studies.shutdowns.assumptions import ASSUMPTION_OPTIONS, EXACT, STARTS
from wdnvv_core.studies.study import SCHEDULER, Option

BUDGET_OPTIONS = (
    Option(
        "budget",
        float,
        "In the register's money, or in km if it has no costs.",
        label="Budget",
        metavar="X",
        required=True,
        is_money=True,
    ),
    Option(
        "valve_cost",
        float,
        "The cost of one new valve, in the register's money. The budget then buys valves too.",
        label="Cost of a new valve",
        blank="none",
        metavar="X",
        is_money=True,
    ),
    Option(
        "setup_cost",
        float,
        "What each scheme, a connected run of work in one year, costs to set up. In the budget's unit.",
        label="Set-up of a scheme",
        blank="none",
        metavar="X",
        is_money=True,
    ),
    Option(
        "years",
        int,
        "Make a programme of this many years. The budget is then for each of them.",
        label="Years of this budget",
        blank="one",
        limits=(1, MAX_YEARS),
        metavar="N",
    ),
    Option(
        "influence_weight",
        float,
        "The share of risk that is influence, from 0 to 1. The rest is water not supplied, or customers' "
        "hours without it.",
        INFLUENCE_WEIGHT,
        "Influence weight",
        limits=(0, 1),
        kept=True,
    ),
    Option(
        "force_in",
        str,
        "Pipes to renew in any case: A,B.",
        label="Must renew",
        blank="none",
        metavar="IDS",
    ),
    Option(
        "force_out",
        str,
        "Pipes to leave in any case: A,B.",
        label="Must not renew",
        blank="none",
        metavar="IDS",
    ),
)
CONSEQUENCE_OPTIONS = (
    *ASSUMPTION_OPTIONS,
    Option(
        "repair_hours",
        float,
        "How long a break keeps its segment shut.",
        REPAIR_HOURS,
        "Repair time in hours",
        limits=(0.1, 720),
        kept=True,
    ),
    STARTS,
    EXACT,
    Option(
        "instant",
        bool,
        "Take the first instant's shortfall to last the whole repair, for a model that cannot run that long.",
        False,
        "First instant only",
    ),
    SCHEDULER,
)
RISK_OPTIONS = (
    # The dashboard has the box for the log's years on the forecast's page.
    *(replace(option, label="") if option is LOG_YEARS else option for option in RATE_OPTIONS),
    *CONSEQUENCE_OPTIONS,
)
