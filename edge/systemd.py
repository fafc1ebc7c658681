"""systemd's readiness and watchdog datagrams. Without its variables, these do nothing."""

import faulthandler
import logging
import os
import socket
import sys
import threading
import time
import traceback
from contextlib import suppress

log = logging.getLogger("echodock")

_FEEDS_A_PERIOD = 4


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
        period_s = int(period_us) / 1e6 if period_us.isdecimal() and ours else 0
        self._interval_s = period_s / _FEEDS_A_PERIOD
        self._due_s = 0.0
        self._progress = 0
        self._fed = threading.Event()
        if period_s:
            patience_s = period_s - self._interval_s
            threading.Thread(
                target=self._report_hangs, args=[patience_s], name="Watchdog", daemon=True
            ).start()

    def feed(self, progress: int) -> None:
        """Only if `progress` has moved since the last feed, so that a hang gets a restart."""
        now_s = time.monotonic()
        if self._interval_s and now_s >= self._due_s and progress != self._progress:
            notify("WATCHDOG=1")
            self._due_s, self._progress = now_s + self._interval_s, progress
            self._fed.set()

    def _report_hangs(self, patience_s: float) -> None:
        """Logs the stacks shortly before systemd aborts the door.

        Left to the abort, faulthandler would walk the stacks of threads that are still running,
        and can crash half way. It stays on for a hang that stops this thread too.
        """
        while True:
            if not self._fed.wait(patience_s):
                log.error("no progress for %.3g s. The threads are at:\n%s", patience_s, _stacks())
                was_enabled = faulthandler.is_enabled()
                faulthandler.disable()
                self._fed.wait()
                log.warning("the door is moving again")
                if was_enabled:
                    faulthandler.enable()
            self._fed.clear()


def _stacks() -> str:
    names = {thread.ident: thread.name for thread in threading.enumerate()}
    return "".join(
        f"Thread {names.get(ident, ident)}:\n{''.join(traceback.format_stack(frame))}"
        for ident, frame in sys._current_frames().items()
        if ident != threading.get_ident()
    )
