"""The simulated radar, byte by byte, and against a real one's recording."""

import socket
import struct

import numpy as np
import pytest

from dsp.errors import InputError
from dsp.family import make_family
from firmware_sim.simulator import Simulator
from tests.support import outside_file, refusal

FAMILY = make_family("uwb", {"format": 2})
WAKE, RADAR_MODE = bytes.fromhex("f005 0001 00000000"), bytes.fromhex("f003 0002 00000001")
GET, STATUS = bytes.fromhex("1002 0004"), bytes.fromhex("f001 0005")
PERIOD_S = 5 * 2048 * 0.844e-6 + 0.83e-3


def configure(start=20_000, end=49_000, n=11, gain=0, channel=0, persist=0, node=7, step=32):
    return struct.pack(
        ">HHIiiHH12x4B", 0x1001, 3, node, start, end, step, n, 3, gain, channel, persist
    )


def control(count, interval_us=0, message_id=6):
    return struct.pack(">HHH2xI", 0x1003, message_id, count, interval_us)


def framed(message):
    return b"\xa5\xa5" + struct.pack(">H", len(message)) + message


def number(message, at, kind="I"):
    return struct.unpack_from(f">{kind}", message, at)[0]


class Usb:
    """A host, on a clock of its own."""

    def __init__(self, folder, **settings):
        with Simulator("pulson", FAMILY, folder / "radar", settings, seed=1) as self.simulator:
            self.radar = self.simulator.firmware
        self.radar.power_on()
        self.now_s = 100.0

    def take(self, sent=b"", after_s=0.0):
        self.now_s += after_s
        stream, messages = self.radar.exchange(sent, self.now_s), []
        while stream:
            assert stream[:2] == b"\xa5\xa5"
            end = 4 + number(stream, 2, "H")
            messages.append(stream[4:end])
            stream = stream[end:]
        return messages

    def ask(self, request):
        return self.take(framed(request))[-1]

    def status(self, request):
        return number(self.ask(request), -4)

    def start(self, count=65535, interval_us=0, **configuration):
        requests = WAKE, RADAR_MODE, configure(**configuration), control(count, interval_us)
        assert list(map(self.status, requests)) == [0] * 4


@pytest.fixture
def usb(tmp_path):
    return Usb(tmp_path)


def test_it_boots_asleep_as_a_ranging_radio(usb):
    assert usb.take() == [bytes.fromhex("f202 0000")]
    assert [usb.status(request) for request in (configure(), control(0), RADAR_MODE)] == [4] * 3
    assert usb.ask(WAKE) == bytes.fromhex("f105 0001 00000000")
    assert [usb.status(request) for request in (configure(), control(1), GET)] == [2] * 3
    assert usb.ask(RADAR_MODE) == bytes.fromhex("f103 0002 00000001 00000000")
    assert usb.ask(configure()) == bytes.fromhex("1101 0003 00000000")


def test_its_status_has_each_field_in_its_place(tmp_path):
    usb = Usb(tmp_path, unit=9, transmitter=2)
    usb.simulator.faults.arm("self-test")
    status = usb.ask(STATUS)
    assert (len(status), status[:4], status[19]) == (64, bytes.fromhex("f101 0005"), 9)
    assert (status[21], status[23], number(status, 24) / 4, number(status, 60)) == (1, 2, 38.25, 0)


@pytest.mark.parametrize(
    ("request_hex", "reply_hex"),
    [
        ("1234 0009", "f10c 0009 1234 0009 00000008"),
        ("1002 0009 00", "f10c 0009 1002 0009 00000005"),
    ],
)
def test_a_strange_request_is_refused(usb, request_hex, reply_hex):
    assert usb.ask(bytes.fromhex(request_hex)) == bytes.fromhex(reply_hex)


@pytest.mark.parametrize(
    "bad",
    [{"node": 0}, {"n": 5}, {"n": 16}, {"gain": 64}, {"channel": 7}, {"step": 16}, {"end": 0}],
)
def test_a_bad_value_changes_nothing(usb, bad):
    usb.start(count=0)
    before = usb.ask(GET)
    assert (usb.status(configure(**bad)), usb.ask(GET)) == (3, before)


def test_frames_are_found_among_junk_and_in_pieces(usb):
    usb.take()
    replies = [usb.take(bytes([byte])) for byte in b"\x00\xa5\xa5\xff" + framed(WAKE)]
    assert [reply for reply in replies if reply] == [[bytes.fromhex("f105 0001 00000000")]]
    usb.take(framed(configure())[:9])  # and there its host died
    assert len(usb.take(framed(STATUS), after_s=1)) == 1


def test_scans_have_the_window_and_the_headers_of_a_real_radar(usb):
    real = outside_file("captures/public/pulson/p440_stream.bin").read_bytes()
    usb.start(1, start=36_684, end=105_000, node=1)
    assert usb.ask(GET)[4:20] == real[:16]
    for part, ours in enumerate(usb.take(after_s=1)):
        theirs = real[32 + 1452 * part :][:1452]
        assert (len(ours), ours[:2], ours[4:8], ours[12:52]) == (
            (1452, theirs[:2], theirs[4:8], theirs[12:52])
        )
    assert (part, ours[52 + 4 * 102 :]) == (3, bytes(4 * 248))


@pytest.mark.parametrize(
    ("options", "period_s"),
    [
        ({}, PERIOD_S),
        ({"channel": 6, "n": 12}, 5 * 4096 * 0.803e-6 + 0.83e-3),
        ({"interval_us": 25_000}, 0.025),
    ],
)
def test_ids_rise_by_one_a_scan_at_the_real_rate(usb, options, period_s):
    usb.start(41, **options)
    messages = usb.take(after_s=1.5)
    assert [number(one, 2, "H") for one in messages] == np.repeat(np.arange(6, 47), 2).tolist()
    assert number(messages[-1], 8) - number(messages[0], 8) == pytest.approx(4e4 * period_s, abs=1)
    assert not usb.radar.is_scanning


def test_it_scans_on_until_stopped_and_scans_come_ahead_of_the_confirm(usb):
    usb.start()
    assert usb.ask(control(65535, message_id=65_530))
    usb.now_s += 0.2
    *scans, confirm = usb.take(framed(control(0)))
    assert (len(scans), confirm[:2]) == (2 * int(0.2 / PERIOD_S), b"\x11\x03")
    assert number(scans[-1], 2, "H") == 14
    assert usb.take(after_s=1) == []


def test_scans_are_lost_on_a_bad_network_and_when_nobody_takes_them(usb):
    usb.start(n=9)
    usb.simulator.faults.arm("lossy")
    assert len(usb.take(after_s=1.5)) == pytest.approx(0.89 * 2 * 1.5 / 2.99e-3, rel=0.04)
    usb.radar.unsent_bytes = 1 << 20
    assert [one[:2] for one in usb.take(framed(STATUS), after_s=0.1)] == [b"\xf1\x01"]


@pytest.mark.parametrize("persist", [0, 1])
def test_only_what_was_written_to_flash_outlives_a_reboot(usb, persist):
    usb.start(gain=5, persist=persist)
    assert usb.ask(bytes.fromhex("f002 0008")) == bytes.fromhex("f102 0008")
    assert usb.take(framed(STATUS), after_s=1) == []
    assert usb.take(after_s=2) == [bytes.fromhex("f202 0000")]
    assert (usb.radar.flash_writes, usb.radar.gains_sent) == (persist, {5})
    reply = usb.ask(GET)
    assert (reply[33], number(reply, 36), number(reply, 40)) == (5 if persist else 63, 0, 4)


def test_over_udp_scans_go_to_whoever_last_touched_the_configuration(tmp_path):
    with (
        Simulator("pulson", FAMILY, tmp_path / "radar", udp_port=0) as simulator,
        socket.socket(type=socket.SOCK_DGRAM) as first,
        socket.socket(type=socket.SOCK_DGRAM) as second,
    ):
        for host in (first, second):
            host.settimeout(20)
            host.connect(("127.0.0.1", int(simulator.address.removeprefix("udp://127.0.0.1:"))))
        asked = [(first, WAKE), (first, RADAR_MODE), (first, configure()), (second, GET)]
        for host, request in [*asked, (first, control(1))]:
            host.send(request)
            assert host.recv(2000)[2:4] == request[2:4]
        assert [len(second.recv(2000)) for _ in range(2)] == [1452, 1452]


def test_what_no_instrument_can_do_is_refused(tmp_path):
    assert "uwb tags" in refusal("sim", "pulson", "--link", tmp_path / "x", "--family", "line")
    with pytest.raises(InputError, match="no UDP port"):
        Simulator("litevna", FAMILY, tmp_path / "x", udp_port=0)
