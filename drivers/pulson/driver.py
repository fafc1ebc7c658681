"""PulsON P410, P440 and P452 pulse radars, over USB serial or UDP. It has run on no real unit.

Written from the maker's MRM API (320-0298E) and from recordings of a P440. The board boots as a
ranging radio, and goes on scanning when its host disappears, so no start assumes anything about
its state. Its first second of scans is unsettled and is dropped. A door that must read at a
moment's notice therefore keeps it scanning, and does not let it rest.
"""

import time
from contextlib import suppress

from pydantic import Field, field_validator

from drivers.instrument import Identity, InstrumentError, InstrumentSettings
from drivers.links.link import Link
from drivers.links.relayed import RelayedSerialLink
from drivers.links.serial_instrument import SerialInstrument
from drivers.links.udp import UdpLink, udp_address
from drivers.pulson import codec
from drivers.pulson.codec import Configuration, Confirm, RequestType
from drivers.pulson.run import ScanRun
from dsp.capture import RadarScans
from dsp.plan import Plan, RadarPlan, Reach

_ANSWER_S, _TRIES, _GOODBYE_TRIES = 0.4, 6, 3  # a network loses requests and confirms too
_CAPTURE_S = 0.05
_SILENCE_S = 2.0
_NODE_ID = 1  # any but 0
_KEPT_AS_SET = ("step_bins", "integration_index", "antenna_mode", "transmit_gain", "code_channel")


class PulsonSettings(InstrumentSettings):
    port: str = Field(min_length=1, description="A serial port, or udp://HOST:PORT.")
    transmit_gain: int = Field(
        0, ge=0, le=63, description="The legal limit depends on the board and the antenna."
    )
    code_channel: int = Field(0, ge=0, le=6, description="Neighbouring radars need different ones.")

    @field_validator("port")
    @classmethod
    def _serial_or_udp(cls, port: str) -> str:
        is_address = "://" in port or ("/" not in port and any(mark in port for mark in ".:"))
        if is_address and not udp_address(port, codec.UDP_PORT):
            raise ValueError(f"write a radar's address as udp://HOST:{codec.UDP_PORT}")
        return port


class Pulson(SerialInstrument[PulsonSettings]):
    settings_type = PulsonSettings
    _plan: RadarPlan

    def __init__(self, settings: PulsonSettings) -> None:
        super().__init__(settings)
        self._finder, self._assembler = codec.MessageFinder(), codec.ScanAssembler()
        self._request_id = 0
        self._run: ScanRun | None = None
        self._may_be_scanning = False
        self._lost_scans = 0
        self._unread: RadarScans | None = None
        self._read_s = self._waited_s = 0.0

    @property
    def reach(self) -> Reach:
        return Reach(RadarScans)

    @property
    def lost_points(self) -> int:
        """Whole scans, since it was configured."""
        return self._lost_scans

    def connect(self) -> Link:
        port = self.settings.port
        if address := udp_address(port, codec.UDP_PORT):
            return UdpLink(port, address, self.on_progress, codec.MARK)
        return RelayedSerialLink(port, self.on_progress, self.baud)

    def identify(self) -> Identity:
        self._finder, self._may_be_scanning = codec.MessageFinder(), False
        self._wake()
        board = self._checked_status()
        return Identity(board.model, board.serial, self.reach)

    def configure(self, plan: Plan) -> None:
        """Takes a second, until the radar has settled."""
        assert isinstance(plan, RadarPlan)
        self._plan, self._lost_scans, self._run = plan, 0, None
        while (scans := self.capture()) is None:
            pass
        self._unread = scans

    def capture(self) -> RadarScans | None:
        run = self._run or self._start()
        unread, self._unread = self._unread, None
        return unread or self._collect(run)

    def check(self) -> None:
        """Stops any scanning, and asks for the radar's self-test."""
        if self._may_be_scanning:
            self._stop()
        self._checked_status()

    def rest(self) -> None:
        with suppress(InstrumentError):  # the next check or capture meets the fault again
            if self._may_be_scanning:
                self._stop()

    def say_goodbye(self) -> None:
        if self._may_be_scanning:
            self._stop(_GOODBYE_TRIES)

    def _wake(self) -> None:
        """Leaves it awake, in radar mode and stopped."""
        self._run = None
        # First, to quiet the link. A ranging radio refuses this, or may not answer.
        self.link.write(codec.framed(RequestType.CONTROL, self._next_id(), codec.STOP))
        refused_to_wake = self._ask(RequestType.SET_SLEEP, codec.AWAKE).refusal
        self._order("radar mode", RequestType.SET_MODE, codec.RADAR_MODE)
        if refused_to_wake:  # perhaps for its mode; if it stays asleep, the next refusal says so
            self._ask(RequestType.SET_SLEEP, codec.AWAKE)
        self._stop()

    def _stop(self, tries: int = _TRIES) -> None:
        """A radar that refuses has restarted or fallen asleep, and so is not scanning."""
        self._run = self._unread = None
        self._ask(RequestType.CONTROL, codec.STOP, tries)
        self._may_be_scanning = False

    def _checked_status(self) -> codec.BoardStatus:
        board = codec.BoardStatus.of(self._order("to give its status", RequestType.GET_STATUS))
        if board.self_test:
            raise self.fault(f"the radar fails its self-test, with code {board.self_test}")
        return board

    def _start(self) -> ScanRun:
        self._wake()  # it may have restarted while it rested
        self._set_up()
        self._may_be_scanning = True
        self._order("to scan", RequestType.CONTROL, codec.SCAN_FOR_EVER)
        self._assembler, self._run = codec.ScanAssembler(), ScanRun(self._plan.integration_index)
        self._read_s, self._waited_s = self.link.now_s(), 0.0
        return self._run

    def _set_up(self) -> None:
        """The radar rounds the window, and each scan says what it became."""
        plan, settings = self._plan, self.settings
        wanted = Configuration(
            node_id=self._configuration().node_id or _NODE_ID,
            start_ps=plan.start_ps,
            end_ps=plan.start_ps + round(1e12 * plan.samples * RadarScans.SAMPLE_S),
            step_bins=codec.STEP_BINS,
            integration_index=plan.integration_index,
            antenna_mode=codec.SEND_ON_A,
            transmit_gain=settings.transmit_gain,
            code_channel=settings.code_channel,
        )
        self._order("its configuration", RequestType.SET_CONFIGURATION, wanted.packed())
        taken = self._configuration()
        for name in _KEPT_AS_SET:
            if (value := getattr(taken, name)) != (asked := getattr(wanted, name)):
                raise self.fault(f"the radar keeps {name} at {value}, where {asked} was set")

    def _configuration(self) -> Configuration:
        return Configuration.of(self._order("to give its settings", RequestType.GET_CONFIGURATION))

    def _collect(self, run: ScanRun) -> RadarScans | None:
        """One read for many scans, or each message would wake the host."""
        time.sleep(max(self._read_s + _CAPTURE_S - self.link.now_s(), 0))
        messages = self._finder.feed(self.link.read_some(0))
        before_s, self._read_s = self._read_s, self.link.now_s()
        if any(isinstance(message, codec.Booted) for message in messages):
            raise self.fault("the radar has restarted: check its supply")
        parts = [message for message in messages if isinstance(message, codec.ScanPart)]
        lost_before, sound_before = run.lost_scans, run.sound_scans
        scans = run.add(filter(None, map(self._assembler.add, parts)), self._read_s)
        self._lost_scans += run.lost_scans - lost_before
        self._waited_s += min(self._read_s - before_s, _SILENCE_S / 10)  # the host may have slept
        if run.sound_scans > sound_before:
            self._waited_s = 0.0
        elif self._waited_s > _SILENCE_S:
            raise self.fault(
                "no scan arrives whole: the link loses or damages the radar's messages"
                if parts
                else "the radar sends no scans: has it lost power, or is another program using it?"
            )
        return scans

    def _order(self, what: str, request: RequestType, body: bytes = b"") -> Confirm:
        confirm = self._ask(request, body)
        if confirm.refusal:
            raise self.fault(f"the radar refuses {what}: {confirm.refusal}")
        return confirm

    def _ask(self, request: RequestType, body: bytes, tries: int = _TRIES) -> Confirm:
        """Scans may come ahead of the confirm. None of them is wanted."""
        link, request_id = self.link, self._next_id()
        for _ in range(tries):
            link.write(codec.framed(request, request_id, body))
            deadline_s = link.now_s() + _ANSWER_S
            while data := link.read_some(_ANSWER_S):
                for message in self._finder.feed(data):
                    if isinstance(message, Confirm) and message[:2] == (request, request_id):
                        return message
                if link.now_s() > deadline_s:
                    break
            else:  # after a silence, the start of a scan that was cut short would swallow confirms
                self._finder = codec.MessageFinder()
        raise self.fault(f"no answer from the radar for {tries * _ANSWER_S:g} s")

    def _next_id(self) -> int:
        self._request_id = self._request_id % 0xFFFF + 1
        return self._request_id
