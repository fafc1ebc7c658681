"""The simulated GigaWave, through the vendor's client."""

import numpy as np
import pytest
from gigawave import GigaWave
from gigawave.exceptions import TriggerError

from tests.drivers.pulser.bench import PIN, echo_v, simulate

pytestmark = pytest.mark.filterwarnings("ignore")


def spread_v(client, delay_ns):
    volts, below = client.get_cdf(delay_ns, channel=1)
    return np.diff(np.interp([0.16, 0.84], below, volts)).item() / 2


@pytest.mark.parametrize("firmware", [{}, {"long_header": True}, {"model": "6800"}])
def test_the_vendors_client_reads_the_echo(tmp_path, firmware):
    time_ns = np.array([-5, 0.2, 0.3, 0.45])
    with simulate("gigawave", tmp_path, **firmware) as simulator:
        client = GigaWave(simulator.address)
        volts = np.array([client.get_voltage(20 + at_ns)[:2] for at_ns in time_ns])
    # The client's own fit may move a value by up to 10 mV.
    np.testing.assert_allclose(volts.T, echo_v(time_ns * 1e-9), atol=0.011)


def test_noise_widens_every_instant_and_jitter_the_slopes(tmp_path):
    with simulate("gigawave", tmp_path, noise_mv=3, jitter_ps=10) as simulator:
        client = GigaWave(simulator.address)
        assert spread_v(client, 15) == pytest.approx(0.003, rel=0.25)
        assert spread_v(client, 20.2) == pytest.approx(0.0145, rel=0.25)


def test_it_triggers_only_while_the_pin_is_high(tmp_path):
    with simulate("gigawave", tmp_path, pulser_pin=PIN) as simulator:
        client = GigaWave(simulator.address)
        simulator.pins.drive(PIN, True)
        assert client.get_voltage(20.3, channel=1) == pytest.approx(0.25, abs=0.011)
        simulator.pins.drive(PIN, False)
        with pytest.raises(TriggerError):
            client.get_voltage(20.3)
