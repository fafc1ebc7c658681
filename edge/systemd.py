"""systemd's readiness and watchdog datagrams. Without its variables, these do nothing."""

import os
import socket
import time
from contextlib import suppress


def notify(message: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.sendto(message.encode(), socket.MSG_DONTWAIT, address)


class Watchdog:
    def __init__(self) -> None:
        period_us = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._interval_s = int(period_us) / 4e6 if period_us.isdecimal() and ours else None
        self._due_s = 0.0
        self._progress = 0

    def feed(self, progress: int) -> None:
        """Only if `progress` has moved since the last feed, so that a hang gets a restart."""
        now_s = time.monotonic()
        if self._interval_s and now_s >= self._due_s and progress != self._progress:
            notify("WATCHDOG=1")
            self._due_s, self._progress = now_s + self._interval_s, progress
