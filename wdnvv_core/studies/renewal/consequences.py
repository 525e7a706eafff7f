"""The former home of the consequences stage, for benchmarks/shutdowns.py."""

from wdnvv_core.studies.risk.consequences import find_consequences

__all__ = ["find_consequences"]
