"""Where a network's bytes come from: a path, a wntr model, or wntr's library of examples."""

import importlib.util
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Note
from wdnvv_core.reading.wntr.model import write_model

EXAMPLES = {"town": 2572, "Net1": 12, "Net2": 40, "Net3": 117, "ky10": 1043, "ky4": 1156, "Net6": 3829}
"""Our demo town and wntr's example networks, and how many pipes each has."""
_TOWN = Path(__file__).parent.parent / "examples" / "town"
MAX_FILE_MB = 1000


class ConvertedModel(bytes):
    """A wntr model written as an input file, whose lines mean nothing to the user."""

    notes: tuple[Note, ...] = ()


def example_path(name: str) -> Path:
    """An example's file, found without importing wntr, which takes seconds."""
    if name == "town":
        return _TOWN / "town.inp"
    spec = importlib.util.find_spec("wntr")
    if spec is None or spec.origin is None:
        raise NetworkFileError("The examples come with the wntr package, which is not installed.")
    return Path(spec.origin).parent / "library" / "networks" / f"{name}.inp"


def example_companions(name: str) -> dict[str, Path]:
    """The files that come with an example, by their kind."""
    kinds = ("valves", "register", "customers", "breaks", "hydrants") if name == "town" else ()
    return {kind: _TOWN / f"town-{kind}.csv" for kind in kinds}


def example_title(name: str) -> str:
    return "Demo town (synthetic)" if name == "town" else f"{name} (example, {EXAMPLES[name]:,} pipes)"


def load_bytes(source: Any) -> tuple[bytes, str]:
    """The content and the name of a path or a `wntr.network.WaterNetworkModel`."""
    if isinstance(source, str | os.PathLike):
        path = Path(os.fsdecode(source))
        return _read_file(path), safe_name(path.name)
    wntr = sys.modules.get("wntr")  # no model can exist unless it has been imported
    if wntr is None or not isinstance(source, wntr.network.WaterNetworkModel):
        raise TypeError(f"Expected a path or a wntr WaterNetworkModel, not {type(source).__name__}.")
    text, notes = write_model(source)
    data = ConvertedModel(text.encode(errors="replace"))
    data.notes = tuple(notes)
    return data, safe_name(Path(str(source.name or "wntr model")).name)


def safe_name(name: str) -> str:
    """A file's name as text that can be printed and stored. Bytes that are not UTF-8 count as Western."""
    name = re.sub(
        "[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), name
    )
    return re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\ufffd", name)


def _read_file(path: Path) -> bytes:
    display_path, data = safe_name(str(path)), bytearray()
    try:
        with path.open("rb") as file:
            # A pipe or a device has no size to ask for.
            while len(data) <= MAX_FILE_MB << 20 and (block := file.read(1 << 20)):
                data += block
    except (OSError, ValueError) as error:
        if re.search(r"\[\w+\]\s*\n", str(path)):
            text = "This is the text of a model. Save it as an .inp file and give that file's path."
            raise NetworkFileError(text) from None
        reason = getattr(error, "strerror", "no file has such a name")
        if isinstance(error, IsADirectoryError | PermissionError):  # Windows denies access to a folder
            with suppress(OSError):
                reason = "it is a folder" if path.is_dir() else reason
        raise NetworkFileError(f"Cannot read {display_path}: {reason}.") from error
    if len(data) > MAX_FILE_MB << 20:
        raise NetworkFileError(f"{display_path} is larger than the limit of {MAX_FILE_MB:,} MB.")
    return bytes(data)
