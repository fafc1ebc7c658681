"""What the tests of the outbox, the publisher and the webhook share."""

import json
import resource
import threading
from contextlib import contextmanager
from dataclasses import replace

from edge.clock import stamp_now
from edge.events import Envelope, Event

ENVELOPE = Envelope("door-7", "line")


def read(tag_id, epcis=False, envelope=ENVELOPE, **fields):
    stamp = replace(stamp_now(), clock_synced=True)
    payload = envelope.payload("read", stamp, **{"id": str(tag_id), "quality": 1, **fields})
    return Event(payload, {"epcis": {"epcList": [str(tag_id)]}} if epcis else {})


def reads(*ids, **options):
    return [read(tag_id, **options) for tag_id in ids]


def no_read(**fields):
    fields = {"reason": "poor_fit", "detail": "", **fields}
    return Event(ENVELOPE.payload("no_read", stamp_now(), **fields))


def summary(name, state="closed", **fields):
    lists = {"seen": ["1"], "missing": [], "unexpected": []}
    about = {"event_id": name, "reader": "door-7", "time": stamp_now().time}
    return {**about, "shipment": name, "state": state, **lists, **fields}


def drain(outbox, feed=None):
    events = []
    for _ in range(10_000):
        messages = outbox.waiting(0, 50, feed)
        events += [json.loads(message.payload) for message in messages]
        outbox.acknowledge(message.id for message in messages)
        if not messages and not outbox.waiting(0, 1, feed):
            return events
    raise AssertionError("it never empties")


def drain_webhook(outbox):
    while outbox.tend():
        pass
    events = []
    while batch := outbox.webhook_batch(100):
        events += [json.loads(entry.payload) for entry in batch.entries]
        outbox.acknowledge_batch(batch)
    return events


def field(events, name):
    return [event[name] for event in events]


@contextmanager
def full_disk():
    """No file can be written past its first 100 bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def running(worker):
    thread = threading.Thread(target=worker.run, daemon=True)
    thread.start()
    try:
        yield worker
        assert thread.is_alive()
    finally:
        worker.stop()
        thread.join(60)
