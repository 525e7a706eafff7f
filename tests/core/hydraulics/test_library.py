"""What is assumed of the EPANET library is found out when it runs."""

import sys
from types import SimpleNamespace

import epanet
import pytest

from tests.networks import base_with, from_text
from wdnvv_core import HydraulicsError
from wdnvv_core.hydraulics.toolkit import codes, library

TEN_KILOWATTS = base_with("[RESERVOIRS]\nW 30\n[PUMPS]\nU W J6 POWER 10")
HORSEPOWER = 0.7457


@pytest.fixture
def install(monkeypatch):
    """Puts another module in EPANET's place."""

    def forget():
        library._binding.cache_clear()
        library.misreads_kilowatts.cache_clear()

    forget()
    yield lambda module: monkeypatch.setitem(sys.modules, "epanet", module)
    forget()


def epanet_with(read_factor, set_factor):
    """Today's library, but the last link's power is so many times too large when read and when set."""

    def read(handle, *files):
        outcome, last = epanet.EN_open(handle, *files), epanet.EN_getcount(handle, 2)[1]
        epanet.EN_setlinkvalue(handle, last, codes.POWER, 10 * read_factor)
        return outcome

    def set_value(handle, link, key, value):
        return epanet.EN_setlinkvalue(handle, link, key, value * (set_factor if key == codes.POWER else 1))

    return SimpleNamespace(**vars(epanet) | {"EN_open": read, "EN_setlinkvalue": set_value})


@pytest.mark.parametrize("factors", [(1 / HORSEPOWER, 1), (1, HORSEPOWER), (1, 1)])
def test_a_pump_has_its_kilowatts_whether_or_not_epanet_is_mended(factors, install):
    install(epanet_with(*factors))
    point = from_text(TEN_KILOWATTS).point
    assert 9.8 * point.flow[-1] * (point.head[5] - 30) == pytest.approx(10, rel=2e-3)


def test_a_library_that_cannot_be_corrected_is_refused(install):
    install(epanet_with(2, 2))
    with pytest.raises(HydraulicsError, match="rated in kW the wrong power"):
        from_text(TEN_KILOWATTS)


@pytest.mark.parametrize("place", [{"__file__": "/other/epanet.py"}, {"__path__": ["/other/epanet"]}])
def test_a_package_that_shadows_epanet_plus_is_named(place, install):
    install(SimpleNamespace(**place))
    with pytest.raises(HydraulicsError, match=r"/other/epanet.*shadowed.*pip uninstall owa-epanet"):
        from_text(TEN_KILOWATTS)


def test_a_missing_library_says_how_to_get_it(install):
    install(None)
    with pytest.raises(HydraulicsError, match=r"cannot be loaded.*epanet-plus"):
        from_text(TEN_KILOWATTS)
