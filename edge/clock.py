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
EARLIEST_TIME = "2025-01-01T00:00:00.000Z"  # no door ran before this
_libc = ctypes.CDLL(None)


@dataclass(frozen=True)
class Stamp:
    """Boot and uptime let a subscriber date an event that was stamped before the clock was set."""

    time: str
    clock_synced: bool
    boot_id: str
    uptime_s: float


def stamp_now() -> Stamp:
    now = time_text(datetime.now(UTC))
    return Stamp(now, clock_is_synced(), _boot_id(), round(time.monotonic(), 3))


def time_text(utc: datetime) -> str:
    """As events carry it. Such texts sort as their times do."""
    return utc.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def clock_is_plausible() -> bool:
    """False for a clock that has certainly not been set, by NTP or by hand."""
    return time_text(datetime.now(UTC)) >= EARLIEST_TIME


def clock_is_synced() -> bool:
    """The kernel's word, whichever NTP client keeps it; failing that, timesyncd's."""
    if not clock_is_plausible():
        return False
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
