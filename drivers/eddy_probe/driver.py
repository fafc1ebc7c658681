"""An eddy-current probe on a stage, speaking the protocol of docs/other-tags/eddy-probe.md.

No such probe has been built: this has run against the simulator only. A scan takes seconds and
the part may then be gone, so records that were lost on the way are asked for again.
"""

import logging
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from drivers.eddy_probe import codec
from drivers.eddy_probe.codec import Condition, Frame, Kind
from drivers.instrument import CorruptCaptureError, Identity, InstrumentError, InstrumentSettings
from drivers.links.serial_instrument import SerialInstrument
from dsp.capture import Scan
from dsp.plan import Plan, Reach, ScanPlan

log = logging.getLogger("echodock")

_SILENCE_S = 1.5  # the protocol allows a second between frames
_TRIES = 3
_TOKENS = 2**16
_CAUSES: dict[int, str] = {
    Condition.COIL_OPEN: "no current flows in the coil: check its lead",
    Condition.JAMMED: "the stage is jammed",
    Condition.NOT_CONFIGURED: "the probe has restarted",
    Condition.OUT_OF_RANGE: "the probe cannot make this scan",
    Condition.BAD_COMMAND: "the probe does not understand a command",
}


def _text(field: bytes) -> str:
    text = field.partition(b"\0")[0].decode("ascii", "replace")
    return "".join(filter(str.isprintable, text))


class EddyProbe(SerialInstrument[InstrumentSettings]):
    settings_type = InstrumentSettings
    _token = 0
    _max_records = 0
    _travel_mm = 0.0

    @property
    def reach(self) -> Reach:
        return Reach(Scan)

    def identify(self) -> Identity:
        # An arbitrary start, since answers to an earlier program may be on their way.
        self._token = int(self.link.now_s() * 1e6) % _TOKENS
        self._ask(Kind.STOP, Kind.CONDITION)
        payload = self._ask(Kind.IDENTIFY, Kind.IDENTITY)
        if payload[:1] != bytes([codec.PROTOCOL_VERSION]):
            raise self.fault(f"the probe speaks another protocol than {codec.PROTOCOL_VERSION}")
        _, lowest_hz, highest_hz, travel_um, model, serial = self._unpack(codec.IDENTITY, payload)
        self._travel_mm = travel_um / 1e3
        return Identity(_text(model), _text(serial), Reach(Scan, lowest_hz, highest_hz))

    def configure(self, plan: Plan) -> None:
        assert isinstance(plan, ScanPlan)
        if plan.length_mm > self._travel_mm:
            raise self.fault(
                f"these labels need {plan.length_mm:g} mm of travel and the stage has "
                f"{self._travel_mm:g}: use fewer cells or a finer pitch"
            )
        self._max_records = 2 * round(plan.length_mm / plan.step_mm)
        self._require_ok(self._ask(Kind.CONFIGURE, Kind.CONDITION, codec.configuration(plan)))

    def capture(self) -> Scan | None:
        """None if there is no part under the probe, or it left during the scan."""
        records = bytearray()
        self._send(Kind.SCAN)
        heard, fruitless = False, 0
        while fruitless < _TRIES:
            before = len(records)
            end = self._collect(records)
            count = len(records) // codec.RECORD.itemsize
            if end is not None:
                heard = True
                condition, total = end
                if condition == Condition.NO_PART:
                    return None
                if condition == Condition.NO_SUCH_SCAN:
                    raise self.fault("the probe missed the command to scan", CorruptCaptureError)
                if condition == Condition.OVERLOAD:
                    raise self.fault(
                        "the pick-up is overloaded: raise the probe", CorruptCaptureError
                    )
                self._require_ok(bytes([condition]))
                if total == count:
                    return self._scan(bytes(records))
            fruitless = 0 if len(records) > before else fruitless + 1
            if heard or records:
                log.warning(
                    "%s: frames lost after record %d: asking again", self.settings.port, count
                )
            self.link.write(Frame(Kind.RESEND, self._token, codec.NUMBER.pack(count)).encoded())
        if heard:
            raise self.fault("records keep arriving damaged", CorruptCaptureError)
        raise self.fault("no answer from the probe")

    def check(self) -> None:
        """The probe tries its coil and stage, and nothing moves."""
        self._require_ok(self._ask(Kind.STATUS, Kind.CONDITION))

    def rest(self) -> None:
        with suppress(InstrumentError):
            self.say_goodbye()

    def say_goodbye(self) -> None:
        self._send(Kind.STOP)

    def _send(self, kind: Kind, payload: bytes = b"") -> None:
        self._token = (self._token + 1) % _TOKENS
        self.link.write(Frame(kind, self._token, payload).encoded())

    def _answers(self) -> Iterator[Frame]:
        """The frames that answer the last command. Other bytes do not put off the timeout."""
        parser, due_s = codec.FrameParser(), self.link.now_s() + _SILENCE_S
        while (left_s := due_s - self.link.now_s()) > 0:
            for frame in parser.feed(self.link.read_some(left_s)):
                if frame.token == self._token:
                    yield frame
                    due_s = self.link.now_s() + _SILENCE_S

    def _ask(self, kind: Kind, answer: Kind, payload: bytes = b"") -> bytes:
        for _ in range(_TRIES):
            self._send(kind, payload)
            if (frame := next(self._answers(), None)) and frame.kind == answer:
                return frame.payload
        raise self.fault("no answer from the probe: is it an eddy probe?")

    def _collect(self, records: bytearray) -> tuple[Any, ...] | None:
        """Add the records that follow on without a gap. Gives the scan's end, if that arrives."""
        size = codec.RECORD.itemsize
        for frames, frame in enumerate(self._answers()):
            if frame.kind == Kind.SCAN_END:
                return self._unpack(codec.SCAN_END, frame.payload)
            data = frame.payload[codec.NUMBER.size :]
            if frame.kind != Kind.RECORDS or len(data) % size:
                raise self.fault("the probe sends malformed records")
            # A resend may overlap what has arrived.
            known = len(records) - size * self._unpack(codec.NUMBER, frame.payload)[0]
            if 0 <= known < len(data):
                records += data[known:]
            if max(len(records) // size, frames) > self._max_records:
                raise self.fault("the scan does not end")
        return None

    def _scan(self, data: bytes) -> Scan:
        """The stage may go either way, and an encoder may dither."""
        records = np.frombuffer(data, codec.RECORD)
        position_um, first = np.unique(records["position_um"], return_index=True)
        if position_um.size < 2:
            raise self.fault("the position does not change: check the encoder", CorruptCaptureError)
        return Scan(position_um / 1e3, (records["i"] + 1j * records["q"])[first] / codec.FULL_SCALE)

    def _unpack(self, layout: struct.Struct, payload: bytes) -> tuple[Any, ...]:
        if len(payload) < layout.size:
            raise self.fault("the probe sends a frame that is too short")
        return layout.unpack_from(payload)

    def _require_ok(self, payload: bytes) -> None:
        [condition] = self._unpack(struct.Struct("B"), payload)
        if condition not in (Condition.OK, Condition.NO_PART):
            raise self.fault(_CAUSES.get(condition, f"the probe reports condition {condition}"))
