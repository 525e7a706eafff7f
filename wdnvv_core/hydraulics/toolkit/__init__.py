"""The only part of the core that talks to EPANET. It takes and returns SI values and counts from 0."""

from wdnvv_core.hydraulics.toolkit.model import Balance, EpanetModel, LinkState, open_epanet

__all__ = ["Balance", "EpanetModel", "LinkState", "open_epanet"]
