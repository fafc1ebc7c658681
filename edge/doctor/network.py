"""The broker, and the status page's address."""

import socket
from collections.abc import Iterator

from dsp.errors import EchodockError, InputError
from edge.doctor.finding import Finding, failed, failure_by_phrase, ok, skipped, warning
from edge.doctor.site import Site
from edge.status import OK
from edge.web.access import required_token

_ACCOUNT = "check mqtt.username, and the password in mqtt.password_file or in mqtt-password"
_CURES = {
    "CERTIFICATE_VERIFY_FAILED": "check mqtt.ca_file, the name in mqtt.host, and the clock",
    "SSL": "check mqtt.tls, mqtt.port and the client certificate",
    "Not authorized": _ACCOUNT,
    "user name or password": _ACCOUNT,
    "protocol version": "take mqtt.protocol out, to let the door find the version",
    "does not accept MQTT": "check mqtt.port, mqtt.tls and the client certificate",
}
_USUAL_CURE = "start the broker, or correct mqtt.host and mqtt.port; events wait on disk meanwhile"


def check_broker(site: Site) -> Iterator[Finding]:
    visit = site.broker
    host, port = site.config.mqtt.address
    if isinstance(visit, InputError):
        yield failed(str(visit), "correct that file, or its name under [mqtt]")
    elif isinstance(visit, EchodockError):
        yield failure_by_phrase(str(visit), _CURES, _USUAL_CURE)
    elif "the broker refuses" in (health := site.daemon_says("broker") or ""):
        yield failed(health, f"in the broker's ACL, let this account write {site.config.topic}/#")
    elif site.running and not visit.status:
        yield warning(
            f"{host}:{port} accepts us, but shows no status from the running daemon",
            f"restart it if its settings changed; let its account use {site.config.topic}/#",
        )
    else:
        backlog = f"; {site.daemon_says('backlog')} messages wait" if site.running else ""
        yield ok(f"{host}:{port} accepts us, with MQTT {visit.protocol}{backlog}")


def check_web(site: Site) -> Iterator[Finding]:
    web = site.config.web
    if not web.enabled:
        yield skipped("the status page is off")
        return
    try:
        required_token(web)
    except InputError as error:
        yield failed(str(error), "put a token in web.token_file, and let this user read it")
        return
    health = site.daemon_says("web") if site.running else _try_to_bind(web.address)
    if health is None:
        yield skipped("the daemon is running, and only its journal can tell")
    elif health == OK:
        yield ok(f"the status page {'is on' if site.running else 'can use'} {web.listen}")
    else:
        yield warning(health, "give web.listen an address of this machine, and a port of its own")


def _try_to_bind(address: tuple[str, int]) -> str:
    try:
        with socket.socket(socket.AF_INET6 if ":" in address[0] else socket.AF_INET) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(address)
    except OSError as error:
        return f"cannot listen on {address[0]}:{address[1]}: {error.strerror}"
    return OK
