import pytest

from drivers.instrument import InstrumentError
from drivers.links.tcp import tcp_address


@pytest.mark.parametrize(
    ("port", "address"),
    [
        ("tcp://localhost:5025", ("localhost", 5025)),
        ("127.0.0.1:5555", ("127.0.0.1", 5555)),
        ("socket://[::1]:5025", ("::1", 5025)),
        ("TCPIP0::127.0.0.1::5025::SOCKET", ("127.0.0.1", 5025)),
        ("/dev/ttyUSB0", None),
        ("/dev/serial/by-path/platform-xhci-hcd.0-usb-0:1", None),
    ],
)
def test_addresses_are_told_from_paths(port, address):
    assert tcp_address(port) == address


@pytest.mark.parametrize("port", ["tcp://localhost", "tcp://localhost:70000", "udp://localhost:1"])
def test_a_bad_address_is_refused_with_the_right_form(port):
    with pytest.raises(InstrumentError, match="tcp://HOST:PORT"):
        tcp_address(port)
