"""The clock, and the disk under the state directory."""

import os
from collections.abc import Iterator
from pathlib import Path

from edge.clock import stamp_now
from edge.doctor.finding import Finding, failed, ok, warning
from edge.doctor.permissions import nearest_existing
from edge.doctor.site import Site
from edge.status import OK

_MIN_FREE_MB = 10
_MB_AN_EVENT = 500e-6  # rounded up from a read event's row
_MAKE_ROOM = "free some space ('sudo journalctl --vacuum-size=50M' is a start)"


def check_clock(site: Site) -> Iterator[Finding]:
    now = stamp_now()
    if now.clock_synced:
        yield ok(f"synchronised: {now.time}")
    else:
        yield warning(
            f"not synchronised ({now.time}), and events will say so",
            "run 'sudo timedatectl set-ntp true', and let the door reach a time server",
        )


def check_disk(site: Site) -> Iterator[Finding]:
    state_dir = site.config.reader.state_dir
    folder = nearest_existing(state_dir)
    facts = os.statvfs(folder)
    free_mb = facts.f_bavail * facts.f_frsize / 1e6
    room = f"{free_mb:.0f} MB free for {state_dir}"
    events = site.config.reader.outbox_events
    if facts.f_flag & os.ST_RDONLY:
        cure = "remount it writable; a card that turns read-only by itself must be replaced"
        yield failed(f"{state_dir} is on a read-only file system", cure)
    elif free_mb < _MIN_FREE_MB or (facts.f_files and not facts.f_favail):
        yield failed(f"the disk is full: {room}", _MAKE_ROOM)
    elif (health := site.daemon_says("outbox") or OK) != OK:
        cure = "restore the broker" if health.startswith("full") else "check the card: see dmesg"
        yield failed(f"the outbox: {health}", cure)
    elif free_mb < events * _MB_AN_EVENT:
        cure = f"{_MAKE_ROOM}, or lower reader.outbox_events"
        yield warning(f"{room}: too little for a backlog of {events} events", cure)
    else:
        yield ok(room)
    if (kind := _file_system(folder)) in ("tmpfs", "ramfs", "overlay"):
        yield warning(
            f"{state_dir} is on {kind}, where waiting events may not outlast a power cut",
            "put reader.state_dir on a real partition",
        )
    for damaged in sorted(state_dir.glob("outbox.damaged-*.sqlite3")):
        cure = (
            "what could be saved has been sent: delete the file, and replace the card if it recurs"
        )
        yield warning(f"an outbox was damaged, and is kept as {damaged}", cure)


def _file_system(folder: Path) -> str | None:
    device = folder.stat().st_dev
    mounts = Path("/proc/self/mountinfo")
    for line in mounts.read_text(errors="replace").splitlines() if mounts.exists() else []:
        if line.split()[2] == f"{os.major(device)}:{os.minor(device)}":
            return line.partition(" - ")[2].split()[0]
    return None
