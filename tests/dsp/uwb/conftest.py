import pytest

from dsp.family import make_family
from firmware_sim.stock import make_stock


@pytest.fixture
def stock():
    return make_stock(make_family("uwb", {}), seed=1)


@pytest.fixture(scope="session")
def standards():
    return make_stock(make_family("uwb", {}), seed=2).standards()


@pytest.fixture(scope="session")
def family(standards):
    """Calibrated for the simulator's usual door."""
    return make_family("uwb", {}).calibrated(standards)
