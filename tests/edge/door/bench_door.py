"""The real beams, schedule, read loop and outbox, driven on one thread with a clock of our own."""

import json
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from dsp.verdict import Verdict
from edge.clock import Stamp
from edge.config.sections import LightsSection, TriggerSection
from edge.door.beams import Beams
from edge.door.lights import Lights
from edge.door.passages import Passages
from edge.door.read_loop import ReadLoop
from edge.door.schedule import Schedule
from edge.door.signals import Captured
from edge.events import Envelope, Event
from edge.outbox.outbox import Outbox
from edge.shipments.desk import Shipments
from edge.status import Status

TRIGGER = TriggerSection(mode="beam", outer_pin=1, inner_pin=2, debounce_s=0, stuck_s=5)
QUIET = "." * 7  # for `show`: long enough to end a passage


class BenchDoor:
    def __init__(self, folder):
        self.folder, self.now_s, self.eyes = folder, 0.0, "."
        self.start()

    def start(self):
        self.status, envelope = Status("door-7", "line"), Envelope("door-7", "line")
        self.outbox = Outbox(self.folder, 10_000, envelope, self.status)
        self.beams = Beams(TRIGGER, blocked_at_start=self.eyes != ".")
        self.schedule = Schedule(continuous=False, read_s=1)
        self.lights = Lights(LightsSection(), self.status)
        self.shipments = Shipments(self.folder, "door-7", self.outbox.record_summary, self.status)
        parts = self.outbox, self.lights, self.status, self.shipments
        self.passages = Passages(envelope, 1.5)
        self.loop = ReadLoop(self.passages, Event, *parts)

    def restart(self, crash):
        if not crash:
            self._take(self.schedule.finish())
        self.outbox.close()
        self.start()

    def show(self, story):
        """A letter each 0.1 s: o and i for the blocked eye, b for both, a dot for neither."""
        for self.eyes in story:
            self.now_s += 0.1
            blocked = {"outer": self.eyes in "ob", "inner": self.eyes in "ib"}
            for signal in self.beams.update(blocked, self.now_s):
                self._take(self.schedule.follow(signal))
            self._take(self.schedule.tick(self.status.paused, self.now_s))

    def capture(self, *ids, reason=None):
        """Gives whether the door was capturing."""
        if self.schedule.wants_captures:
            verdict = Verdict(reason) if reason else Verdict(tag_id=ids[0], later_ids=ids[1:])
            reader = SimpleNamespace(read=lambda _: verdict, forget=lambda: None)
            self.now_s += 0.01
            stamp = Stamp("2026-01-01T00:00:00.000Z", True, "", self.now_s)
            self._take([Captured(None, reader, self.now_s - 0.01, stamp)])
        return self.schedule.wants_captures

    def events(self):
        return [json.loads(message.payload) for message in self.outbox.waiting(0, 10_000)]

    def _take(self, steps):
        for step in steps:
            self.loop.take(step)


@contextmanager
def bench():
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        door = BenchDoor(Path(folder))
        yield door
        door.outbox.close()
