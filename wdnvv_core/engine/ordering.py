"""Moved to `base`."""

from wdnvv_core.base.ordering import earlier_neighbours, elimination_order, fill_pattern  # noqa: F401
