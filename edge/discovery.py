"""zeroconf: advertising this door, and finding others."""

import hashlib
import ipaddress
import socket
import threading
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import ifaddr
from zeroconf import Error, IPVersion, ServiceBrowser, ServiceInfo, Zeroconf

from dsp.errors import InputError
from edge.config.loading import Config
from edge.status import OK, VERSION, Status

SERVICE_TYPE = "_echodock._tcp.local."
_RECHECK_S = 3.0


def addresses_of(interfaces: Sequence[str] | None) -> list[str]:
    """The present IPv4 addresses of these interfaces (names or addresses), or of all."""
    return sorted(
        address.ip
        for adapter in ifaddr.get_adapters()
        for address in adapter.ips
        if isinstance(address.ip, str)
        and (interfaces is None or address.ip in interfaces or adapter.name in interfaces)
    )


class Advertiser:
    """Runs on a thread of its own: registering blocks, and the network may come late."""

    def __init__(self, config: Config, web_port: int, status: Status) -> None:
        self._config = config
        self._web_port = web_port
        self._status = status
        self._stopping = threading.Event()
        # Probing does not catch every clash, so the name is made unlikely to have one.
        unit = f"{uuid.getnode()} {socket.gethostname()} {config.reader.state_dir}"
        self._unit_id = hashlib.sha256(unit.encode()).hexdigest()[:6]

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._advertise_until_addresses_change()
            except (OSError, Error, RuntimeError) as error:
                self._status.set_health("discovery", str(error) or repr(error))
                self._stopping.wait(_RECHECK_S)

    def stop(self) -> None:
        self._stopping.set()

    def _advertise_until_addresses_change(self) -> None:
        interfaces = self._config.discovery.interfaces
        addresses = addresses_of(interfaces)
        if not addresses:
            raise OSError("no interface has an address yet")
        with Zeroconf(addresses, ip_version=IPVersion.V4Only) as zeroconf:
            zeroconf.register_service(self._record(addresses), allow_name_change=True)
            self._status.set_health("discovery", OK)
            while not self._stopping.wait(_RECHECK_S) and addresses_of(interfaces) == addresses:
                pass

    def _record(self, addresses: list[str]) -> ServiceInfo:
        config = self._config
        outside = [text for text in addresses if not ipaddress.ip_address(text).is_loopback]
        return ServiceInfo(
            SERVICE_TYPE,
            f"{config.reader.name.replace('.', '-')}-{self._unit_id}.{SERVICE_TYPE}",
            port=self._web_port,
            parsed_addresses=outside or addresses,
            server=f"echodock-{self._unit_id}.local.",  # not the host's own name: avahi has that
            properties={
                "name": config.reader.name,
                "topic": config.topic,
                "family": config.tag.name,
                "version": VERSION,
            },
        )


def find_readers(interfaces: Sequence[str] | None, seconds: float) -> list[dict[str, Any]]:
    addresses = addresses_of(interfaces)
    if not addresses:
        raise InputError(f"no interface here is {' or '.join(interfaces or ['up'])}")
    names: set[str] = set()
    readers = []
    with Zeroconf(addresses, ip_version=IPVersion.V4Only) as zeroconf:
        browser = ServiceBrowser(zeroconf, SERVICE_TYPE, [lambda name, **_: names.add(name)])
        time.sleep(seconds)
        browser.cancel()
        for name in sorted(names):
            with suppress(Error):  # somebody else's malformed record
                if info := zeroconf.get_service_info(SERVICE_TYPE, name, timeout=1000):
                    readers.append(_described(info))
    return readers


def _described(info: ServiceInfo) -> dict[str, Any]:
    text = info.decoded_properties
    return {
        **{key: text.get(key) for key in ("name", "topic", "family", "version")},
        "service": info.name,
        "addresses": info.parsed_addresses(),
        "port": info.port,
    }
