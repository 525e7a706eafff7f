"""Where a network's bytes come from: a path, a wntr model, or wntr's library of examples."""

import importlib.util
import os
import tempfile
from pathlib import Path
from typing import Any

from wdnvv_core.base.errors import NetworkFileError

EXAMPLES = {"Net1": 12, "Net2": 40, "Net3": 117, "ky10": 1043, "ky4": 1156, "Net6": 3829}
"""wntr's example networks, small to large, and how many pipes each has."""


def example_path(name: str) -> Path:
    """Find an example without importing wntr, which takes seconds."""
    spec = importlib.util.find_spec("wntr")
    if spec is None or spec.origin is None:
        raise NetworkFileError("The examples come with the wntr package, which is not installed.")
    return Path(spec.origin).parent / "library" / "networks" / f"{name}.inp"


def load_bytes(source: Any) -> tuple[bytes, str]:
    """The content and the name of a path or a `wntr.network.WaterNetworkModel`."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        try:
            return path.read_bytes(), path.name
        except OSError as error:
            reason = "it is a folder" if path.is_dir() else error.strerror
            raise NetworkFileError(f"Cannot read {path}: {reason}.") from error

    import wntr

    if not isinstance(source, wntr.network.WaterNetworkModel):
        raise TypeError(f"Expected a path or a wntr WaterNetworkModel, not {type(source).__name__}.")
    with tempfile.TemporaryDirectory(prefix="wdnvv-") as folder:
        path = Path(folder) / "model.inp"
        wntr.network.write_inpfile(source, str(path), units=source.options.hydraulic.inpfile_units)
        return path.read_bytes(), Path(source.name or "wntr model").name
