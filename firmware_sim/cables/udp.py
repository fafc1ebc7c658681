"""A network cable that carries datagrams. It listens on loopback only."""

import os
import select
import socket
import time
from contextlib import suppress
from typing import Any

from dsp.errors import InputError
from firmware_sim.cables.cable import Cable
from firmware_sim.cables.wire import IDLE_TICK_S, TICK_S, spoilt
from firmware_sim.firmware import DatagramFirmware

_MAX_DATAGRAM_BYTES = 65_535


class UdpCable(Cable):
    def __init__(self, port: int, firmware: DatagramFirmware[Any]) -> None:
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        try:
            self._socket.bind(("127.0.0.1", port))
        except OSError as error:
            self._socket.close()
            cause = os.strerror(error.errno or 0)
            raise InputError(f"cannot listen on port {port}: {cause}") from None
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]
        self._firmware = firmware
        super().__init__()

    def pull(self) -> None:
        super().pull()
        self._socket.close()

    def _serve(self) -> None:
        firmware = self._firmware
        while not self._pulled.is_set():
            received = None
            if select.select([self._socket], [], [], TICK_S if firmware.busy else IDLE_TICK_S)[0]:
                received = self._socket.recvfrom(_MAX_DATAGRAM_BYTES)
            for message, host in firmware.exchange_datagram(received, time.monotonic()):
                if not firmware.faults.holds("mute"):
                    with suppress(BlockingIOError):  # lost, as on any busy network
                        self._socket.sendto(spoilt(message, firmware.faults, firmware.rng)[0], host)
