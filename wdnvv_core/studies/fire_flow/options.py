"""The options that fire flow shares with a shutdown's hydrants."""

from wdnvv_core.studies.fire_flow.flows import MAX_REQUIRED_M3S, RESIDUAL_M
from wdnvv_core.studies.study import Option

RESIDUAL = Option(
    "residual",
    float,
    "Metres of pressure that the junction and every consumer must keep. 14 m is 20 psi.",
    RESIDUAL_M,
    "Residual pressure",
    unit="pressure",
    limits=(0, 1000),
    kept=True,
)
REQUIRED = Option(
    "required",
    float,
    "The flow to pass or fail against, in L/s. 1,000 gpm is 63.1 L/s.",
    label="Required flow",
    unit="flow",
    limits=(0, MAX_REQUIRED_M3S),
    blank="none",
    metavar="L/S",
    kept=True,
)
