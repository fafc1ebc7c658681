"""Every check, in the order in which one fault explains the next."""

from collections.abc import Callable, Iterator

from edge.doctor.configuration import check_configuration
from edge.doctor.finding import Finding, failed
from edge.doctor.instrument import check_calibration, check_instrument, check_port
from edge.doctor.machine import check_clock, check_disk
from edge.doctor.network import check_broker, check_web, check_webhook
from edge.doctor.permissions import check_permissions
from edge.doctor.pins import check_gpio
from edge.doctor.site import Site

CHECKS: dict[str, Callable[[Site], Iterator[Finding]]] = {
    "configuration": check_configuration,
    "port": check_port,
    "permissions": check_permissions,
    "instrument": check_instrument,
    "calibration": check_calibration,
    "gpio": check_gpio,
    "broker": check_broker,
    "webhook": check_webhook,
    "web": check_web,
    "clock": check_clock,
    "disk": check_disk,
}


def run_check(name: str, site: Site) -> Iterator[Finding]:
    """A check that cannot even look must not hide the others."""
    try:
        yield from CHECKS[name](site)
    except OSError as error:
        yield failed(f"cannot look: {error}", "correct that path, or run doctor with sudo")
