"""EPANET's C library, as the epanet-plus package binds it."""

import locale
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.hydraulics.toolkit import codes

_REINSTALL = "Run: pip uninstall owa-epanet, and then: pip install --force-reinstall --no-deps epanet-plus"
_TEN_KILOWATTS = (
    "[JUNCTIONS]\nJ 0 100\n[RESERVOIRS]\nR 0\n[PUMPS]\nU R J POWER 10\n[OPTIONS]\nUNITS LPS\nACCURACY 1e-5\n"
)


@cache
def _binding() -> Any:
    try:
        import epanet
    except ImportError as error:
        raise HydraulicsError(f"EPANET cannot be loaded ({error}). {_REINSTALL}") from error
    if not hasattr(epanet, "EN_getlinkvalues"):
        place = getattr(epanet, "__file__", None) or next(iter(epanet.__path__))
        raise HydraulicsError(
            f"The module 'epanet' at {place} is not that of epanet-plus, which wdnvv needs. Another package, "
            f"usually owa-epanet, or a file or folder of that name has shadowed it. {_REINSTALL}"
        )
    return epanet


class Handle:
    """The C library's handle of one model. Indices count from 1 here, and values are in the file's units."""

    def __init__(self, number: int, folder: Path) -> None:
        self._number, self._folder, self._library = number, folder, _binding()
        self.added = range(0)
        """Where junctions of our own stand, between the network's and its fixed heads, counted from 0."""

    def node_number(self, node: int) -> int:
        """EPANET's number for one of the network's nodes, which count from 0."""
        return node + 1 if node < self.added.start else node + 1 + len(self.added)

    def node_index(self, number: int) -> int:
        """The inverse of `node_number`."""
        return number - 1 if number <= self.added.start else number - 1 - len(self.added)

    def attempt(self, name: str, *arguments: Any) -> int:
        """EPANET's code: 0, a warning below 100, or an error."""
        return int(getattr(self._library, f"EN_{name}")(self._number, *arguments)[0])

    def call(self, name: str, *arguments: Any) -> Any:
        code, *results = getattr(self._library, f"EN_{name}")(self._number, *arguments)
        if code >= 100:
            raise HydraulicsError(f"EPANET cannot work with this model (error {code} in EN_{name}).")
        return results[0] if len(results) == 1 else results

    def node_value(self, node: int, key: int) -> float:
        """One value of a node, which counts from 0, at a third of the cost of `call`."""
        number = self.node_number(node) if self.added else node + 1
        code, value = self._library.EN_getnodevalue(self._number, number, key)
        return self.call("getnodevalue", number, key) if code else value

    def values(self, of: str, key: int) -> Floats:
        # The bindings that return arrays never free them, so take lists.
        values = self.call(f"get{of}values", key)
        if of == "node":
            del values[self.added.start : self.added.stop]
        return np.fromiter(values, float, len(values))

    def read(self, text: str) -> bool:
        """Give EPANET its input file; False if it refuses it."""
        (self._folder / "model.inp").write_text(text, encoding="ascii")
        return (
            self.attempt("open", str(self._folder / "model.inp"), str(self._folder / "model.rpt"), "") < 100
        )

    def take_report(self) -> str:
        """Read and clear the open report. Nothing flushes it, so pad it until a marker shows on disk."""
        self.call("writeline", "(read up to here)")
        for _ in range(256):
            self.call("writeline", " " * 8192)
            if "(read up to here)" in (text := (self._folder / "model.rpt").read_text(errors="replace")):
                break
        self.call("clearreport")
        return text

    def last_report(self) -> str:
        """Close the project and read its report."""
        self.attempt("close")
        report = self._folder / "model.rpt"
        return report.read_text(errors="replace") if report.exists() else ""


@contextmanager
def new_handle() -> Iterator[Handle]:
    """An empty project. Its files are removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="wdnvv-") as folder:
        numeric_locale = locale.setlocale(locale.LC_NUMERIC)
        handle = Handle(_binding().EN_createproject()[1], Path(_ansi_path(folder)))
        locale.setlocale(locale.LC_NUMERIC, numeric_locale)  # EPANET changes it for the whole process
        try:
            yield handle
        finally:
            handle.attempt("closeH")
            handle.attempt("deleteproject")


@cache
def misreads_kilowatts() -> bool:
    """Whether a pump's power must be set again after reading: EPANET 2.3.5 converts kW to hp twice."""
    for set_again in (False, True):
        if abs(_power_of_test_pump(set_again) / 10 - 1) < 0.01:
            return set_again
    raise HydraulicsError(
        "This version of EPANET gives pumps that are rated in kW the wrong power. "
        "Install the version of epanet-plus that wdnvv's constraints.txt names."
    )


def _power_of_test_pump(set_again: bool) -> float:
    with new_handle() as handle:
        handle.read(_TEN_KILOWATTS)
        if set_again:
            handle.call("setlinkvalue", 1, codes.POWER, 10.0)
        handle.call("openH")
        handle.call("initH", 0)
        handle.call("runH")
        return float(9.81 * 0.1 * handle.call("getnodevalue", 1, codes.HEAD))


def _ansi_path(folder: str) -> str:
    """On Windows, EPANET's C library cannot open a UTF-8 path with accents, but its short form works."""
    if sys.platform == "win32" and not folder.isascii():
        import ctypes

        short = ctypes.create_unicode_buffer(1024)
        if ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short)):
            return short.value
    return folder
