"""Keeps this door's record true, through changes of address and clashes of name."""

import hashlib
import ipaddress
import logging
import secrets
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

from zeroconf import (  # type: ignore[attr-defined]  # its __all__ lacks the DNS classes
    DNSAddress,
    DNSOutgoing,
    DNSPointer,
    DNSQuestion,
    DNSService,
    IPVersion,
    NonUniqueNameException,
    RecordUpdate,
    RecordUpdateListener,
    ServiceInfo,
    Zeroconf,
)

from edge.config.loading import Config
from edge.discovery.network import SERVICE_TYPE, addresses_of
from edge.status import OK, VERSION, Status

_RECHECK_S = 1.0
CHALLENGE_S = 30.0
_UNIT_ID_BYTES = 3
# Copies of one SD card share a machine ID, but not the board's serial number.
_IDENTITY_FILES = ("/etc/machine-id", "/sys/firmware/devicetree/base/serial-number")
_QUERY, _TYPE_SRV, _CLASS_IN = 0, 33, 1


def _lasting_unit_id(config: Config) -> str:
    digest = hashlib.sha256(f"{socket.gethostname()} {config.reader.state_dir}".encode())
    for path in _IDENTITY_FILES:
        with suppress(OSError):
            digest.update(Path(path).read_bytes())
    return digest.digest()[:_UNIT_ID_BYTES].hex()


class _Rivals(RecordUpdateListener):
    """Hears others answer to our names. zeroconf itself looks only while it registers."""

    def __init__(self, ours: ServiceInfo) -> None:
        super().__init__()
        self.clash = False
        self.erased = False  # a rival's goodbye takes our name out of every cache too
        self._ours = ours

    def async_update_records(self, zc: Zeroconf, now: float, records: list[RecordUpdate]) -> None:
        ours = self._ours
        for record in (update.new for update in records):
            if isinstance(record, DNSPointer):
                self.erased |= record.ttl == 0 and record.alias.lower() == ours.key
            elif record.is_expired(now):
                continue
            elif isinstance(record, DNSService) and record.key == ours.key:
                self.clash |= (record.server, record.port) != (ours.server, ours.port)
            elif isinstance(record, DNSAddress) and record.key == ours.server_key:
                self.clash |= record.address not in ours.addresses


def _challenge(ours: ServiceInfo) -> DNSOutgoing:
    """Asks for our own name. When two networks are joined, nothing else makes a twin speak up."""
    query = DNSOutgoing(_QUERY)
    query.add_question(DNSQuestion(ours.name, _TYPE_SRV, _CLASS_IN))
    return query


class Advertiser:
    """Runs on a thread of its own: registering blocks, and the network may come late."""

    def __init__(self, config: Config, web_port: int, status: Status) -> None:
        self._config = config
        self._web_port = web_port
        self._status = status
        self._stopping = threading.Event()
        self._unit_id = _lasting_unit_id(config)

    def run(self) -> None:
        # It warns, with a traceback, of each send that meets a link which has just gone.
        logging.getLogger("zeroconf").setLevel(logging.ERROR)
        while not self._stopping.is_set():
            try:
                self._advertise_until_addresses_change()
            except NonUniqueNameException:
                # At random, so that two doors that both give way do not meet again.
                self._unit_id = secrets.token_hex(_UNIT_ID_BYTES)
                self._status.set_health("discovery", "the name is taken: choosing another")
            except Exception as error:  # if this thread ended, the door would stop
                self._status.set_health("discovery", str(error) or repr(error))
                self._stopping.wait(_RECHECK_S)

    def stop(self) -> None:
        self._stopping.set()

    def _advertise_until_addresses_change(self) -> None:
        interfaces = self._config.discovery.interfaces
        addresses = addresses_of(interfaces)
        if not addresses:
            raise OSError("no interface has a link and an address")
        record = self._record(addresses)
        rivals = _Rivals(record)
        with Zeroconf(addresses, ip_version=IPVersion.V4Only) as zeroconf:
            zeroconf.add_listener(rivals, None)
            zeroconf.register_service(record)
            self._status.set_health("discovery", OK)
            challenged_s = time.monotonic()
            while not self._stopping.wait(_RECHECK_S):
                if addresses_of(interfaces) != addresses:
                    # No goodbye: its address may be gone, and the new record replaces it.
                    zeroconf.registry.async_remove(record)
                    return
                if rivals.clash:
                    raise NonUniqueNameException
                if rivals.erased:
                    rivals.erased = False
                    zeroconf.update_service(record)
                if time.monotonic() > challenged_s + CHALLENGE_S:
                    challenged_s = time.monotonic()
                    zeroconf.send(_challenge(record))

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
