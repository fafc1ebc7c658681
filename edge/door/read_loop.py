"""Decodes each capture in turn, and puts the resulting events in the outbox."""

import logging
import time
from collections.abc import Callable

from dsp.errors import InputError
from dsp.verdict import Reason, Verdict
from edge.door.lights import Lights
from edge.door.passages import Passages, Payload
from edge.door.recent import Recent
from edge.door.signals import Captured, Closed, Opened, Sighting, Step
from edge.events import Event
from edge.outbox.outbox import Outbox
from edge.shipments.desk import Shipments
from edge.status import OK, Status

log = logging.getLogger("echodock")

# Between passages these are the door's ordinary state, and not worth keeping.
_NO_NEWS = (None, Reason.EMPTY_SCENE, Reason.WEAK_EVIDENCE)
# These say nothing about the scene. A run of them means that no tag could be read.
_UNUSABLE = (Reason.BAD_CAPTURE, Reason.BAND_NOT_COVERED)
_MAX_UNUSABLE_IN_A_ROW = 10


class ReadLoop:
    def __init__(
        self,
        passages: Passages,
        enrich: Callable[[Payload], Event],
        outbox: Outbox,
        lights: Lights,
        status: Status,
        shipments: Shipments | None = None,
    ) -> None:
        self.recent = Recent()
        self._passages = passages
        self._enrich = enrich
        self._outbox = outbox
        self._lights = lights
        self._status = status
        self._shipments = shipments
        self._alarmed_passage_id: str | None = None
        self._reader_must_forget = False
        self._unusable_in_a_row = 0
        passages.on_repeat = lambda: status.count("repeats")
        status.set_health("decoder", OK)
        self._record([])

    def take(self, step: Step) -> None:
        match step:
            case Opened():
                self._passages.open(step)
                self._reader_must_forget = True
            case Captured():
                self._judge(step)
            case Closed():
                self._close(step)

    def _judge(self, captured: Captured) -> None:
        passages = self._passages
        started_s = time.perf_counter()
        verdict = self._decode(captured)
        decode_ms = 1e3 * (time.perf_counter() - started_s)
        number = self.recent.latest.number + 1 if self.recent.latest else 1
        sighting = Sighting(number, captured, verdict, decode_ms, passages.open_id)
        self.recent.add_sighting(sighting)
        self._count(verdict)
        if not passages.is_open and verdict.reason not in _NO_NEWS:
            self.recent.add_miss(sighting)
        elif verdict.tag_ids and verdict.unread_tags:
            log.warning("beside %s: %s", verdict.tag_id, verdict.detail)
            self.recent.add_miss(sighting)
        held_before = len(passages.held)
        payloads = passages.judge(sighting)
        if reads := payloads + passages.held[held_before:]:
            self._record(payloads)
            self._show_reads(reads)

    def _show_reads(self, reads: list[Payload]) -> None:
        """One tag that does not belong keeps the green light off for its whole passage."""
        shipments, passage_id = self._shipments, reads[0]["passage_id"]
        if shipments and any(shipments.is_unexpected(int(read["id"])) for read in reads):
            self._alarmed_passage_id = passage_id
        if passage_id == self._alarmed_passage_id:
            self._lights.show_unexpected()
        else:
            self._lights.show(read=True)

    def _count(self, verdict: Verdict) -> None:
        self._status.count("captures")
        if verdict.reason:
            self._status.count_refusal(verdict.reason)
        self._unusable_in_a_row = self._unusable_in_a_row + 1 if verdict.reason in _UNUSABLE else 0
        if self._unusable_in_a_row == 0:
            self._status.set_health("decoder", OK)
        elif self._unusable_in_a_row == _MAX_UNUSABLE_IN_A_ROW:
            self._status.set_health("decoder", f"no capture can be decoded: {verdict.detail}")

    def _decode(self, captured: Captured) -> Verdict:
        try:
            if self._reader_must_forget:
                self._reader_must_forget = False
                captured.reader.forget()
            return captured.reader.read(captured.capture)
        except InputError as error:
            return Verdict(Reason.BAD_CAPTURE, str(error))
        except Exception as error:  # one strange capture must not stop the door
            log.exception("the decoder failed")
            return Verdict(Reason.BAD_CAPTURE, f"the decoder failed: {error!r}")

    def _close(self, closed: Closed) -> None:
        miss, had_held = self._passages.nearest_miss, bool(self._passages.held)
        payloads = self._passages.close(closed, self._status.health("instrument"))
        if closed.backed_out:
            self._status.count("backed_out")
        if not payloads:
            return
        self._record(payloads)
        if payloads[0]["type"] == "no_read":
            self._lights.show(read=False)
            if miss and not closed.backed_out:
                self.recent.add_miss(miss)
        elif not had_held:  # a repeat that turned out to be news
            self._show_reads(payloads)

    def _record(self, payloads: list[Payload]) -> None:
        # A crash cut the orphans' passage short, so they go without a direction.
        # Those that an earlier release left have no passage_id.
        orphans = [{"passage_id": read["event_id"], **read} for read in self._outbox.take_orphans()]
        payloads = [*orphans, *payloads]
        if self._shipments:
            payloads = list(map(self._shipments.count, payloads))
        events = list(map(self._enrich, payloads))
        self._outbox.record(events, self._passages.held)
        for event in events:
            payload = event.payload
            self._status.count("reads" if payload["type"] == "read" else "no_reads")
            self.recent.add_event(payload)
            about = [payload["id"] or payload["reason"], *payload.get("ids", ())]
            log.info("%s %s", payload["type"], " ".join(about))
