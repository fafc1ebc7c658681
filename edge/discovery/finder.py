"""Lists the doors that advertise themselves."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from zeroconf import Error, IPVersion, ServiceBrowser, ServiceInfo, Zeroconf

from dsp.errors import InputError
from edge.discovery.network import SERVICE_TYPE, addresses_of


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
