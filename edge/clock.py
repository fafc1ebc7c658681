"""Time for events. Durations use the monotonic clock alone, so a clock step breaks no timer."""

import ctypes
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

_TIME_ERROR = 5  # adjtimex: the clock is not synchronised
_TIMEX_BYTES = 512  # room for struct timex on any architecture
_TIMESYNCD_MARK = Path("/run/systemd/timesync/synchronized")
_libc = ctypes.CDLL(None)


@dataclass(frozen=True)
class Stamp:
    """Boot and uptime let a subscriber date an event that was stamped before the clock was set."""

    time: str
    clock_synced: bool
    boot_id: str
    uptime_s: float


def stamp_now() -> Stamp:
    utc = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return Stamp(utc, clock_is_synced(), _boot_id(), round(time.monotonic(), 3))


def clock_is_synced() -> bool:
    """The kernel's word, whichever NTP client keeps it; failing that, timesyncd's."""
    if hasattr(_libc, "adjtimex"):
        state = _libc.adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))  # mode 0 only reads
        if state >= 0:
            return bool(state != _TIME_ERROR)
    return _TIMESYNCD_MARK.exists()


@cache
def _boot_id() -> str:
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""
