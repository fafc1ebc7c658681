"""Decodes each capture in turn, and puts the resulting events in the outbox."""

import logging
import time
from collections.abc import Callable
from contextlib import nullcontext

from dsp.errors import InputError
from dsp.verdict import Reason, Verdict
from edge.door.beams import is_one_eyed
from edge.door.lights import Lights
from edge.door.passages import Passages, Payload
from edge.door.recent import Recent
from edge.door.signals import Captured, Closed, Lull, Opened, Sighting, Step
from edge.events import BACKED_OUT, Event, is_set_aside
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
        self._faulted_passage_id: str | None = None
        self._is_between_two_eyes = False
        self._reader_must_forget = False
        self._unusable_in_a_row = 0
        passages.on_repeat = lambda: status.count("repeats")
        status.set_health("decoder", OK)
        self._record([])

    def take(self, step: Step) -> None:
        match step:
            case Opened():
                self._passages.open(step)
                self._is_between_two_eyes = step.awaits_direction
                self._reader_must_forget = True
                self._record([])
            case Captured():
                self._judge(step)
            case Closed():
                self._close(step)
            case Lull() if payloads := self._passages.settle():
                self._record(payloads)
                self._show(payloads)

    def _judge(self, captured: Captured) -> None:
        passages = self._passages
        started_s = time.perf_counter()
        verdict = self._decode(captured)
        decode_ms = 1e3 * (time.perf_counter() - started_s)
        number = self.recent.latest.number + 1 if self.recent.latest else 1
        sighting = Sighting(number, captured, verdict, decode_ms, passages.open_id)
        self.recent.add_sighting(sighting)
        self._count(verdict)
        is_watched = not (passages.is_open or captured.is_between_loads)
        if verdict.unread_tags or (is_watched and verdict.reason not in _NO_NEWS):
            self.recent.add_miss(sighting)
        held_before = len(passages.held)
        payloads = passages.judge(sighting)
        if news := payloads + passages.held[held_before:]:
            self._record(payloads)
            self._show(news)

    def _show(self, payloads: list[Payload]) -> None:
        """One tag that is unread or does not belong keeps the green light off for its passage."""
        if not (news := [payload for payload in payloads if not is_set_aside(payload)]):
            return
        shipments, passage_id = self._shipments, news[0]["passage_id"]
        reads = [payload for payload in news if payload["type"] == "read"]
        if len(reads) < len(news):
            self._faulted_passage_id = passage_id
        if shipments and any(shipments.is_unexpected(int(read["id"])) for read in reads):
            self._alarmed_passage_id = passage_id
        if reads and passage_id == self._alarmed_passage_id:
            self._lights.show_unexpected()
        else:
            self._lights.show(read=passage_id != self._faulted_passage_id)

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
        passages = self._passages
        miss, passage_id = passages.nearest_miss, passages.open_id
        shown = {read["event_id"] for read in passages.held}
        payloads = passages.close(closed, self._status.health("instrument"))
        if passage_id and self._is_between_two_eyes:
            self._judge_eyes(closed, passage_id, payloads)
        reasons = [one.get("reason") for one in payloads if not is_set_aside(one)]
        backed_out = BACKED_OUT in reasons or (closed.backed_out and not reasons)
        if backed_out:
            self._status.count("backed_out")
        self._record(payloads)  # even if there are none, since the passage now owes nothing
        if not payloads:
            return
        self._show([payload for payload in payloads if payload["event_id"] not in shown])
        if miss and not backed_out and all(one["type"] != "read" for one in payloads):
            self.recent.add_miss(miss)

    def _judge_eyes(self, closed: Closed, passage_id: str, payloads: list[Payload]) -> None:
        if not self._shipments:
            return
        if is_one_eyed(closed):
            turned = (payload for payload in payloads if payload.get("reason") == BACKED_OUT)
            tag_ids = [int(tag_id) for payload in turned for tag_id in payload.get("ids", ())]
            self._shipments.count_one_eyed(passage_id, tag_ids)
        else:
            self._shipments.settle_one_eyed(closed.backed_out or closed.direction is not None)

    def _record(self, payloads: list[Payload]) -> None:
        # Orphans are what a passage owed when a crash ended it, so they have no direction.
        # Those that an earlier release left have no passage_id.
        orphans = [{"passage_id": read["event_id"], **read} for read in self._outbox.take_orphans()]
        payloads = [*orphans, *payloads]
        shipments = self._shipments
        with shipments.undisturbed() if shipments else nullcontext():
            counted = map(shipments.count, payloads) if shipments else payloads
            events = list(map(self._enrich, counted))
            self._outbox.record(events, self._passages.owed)
        for event in events:
            payload = event.payload
            self._status.count("reads" if payload["type"] == "read" else "no_reads")
            self._status.count("set_aside", is_set_aside(payload))
            self.recent.add_event(payload)
            about = [payload["id"] or payload["reason"], *payload.get("ids", ())]
            log.info("%s %s", payload["type"], " ".join(about))
