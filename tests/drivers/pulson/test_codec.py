"""The codec and the timing, on what real P440s sent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.pulson import codec
from drivers.pulson.codec import Configuration, Confirm, MessageFinder, RequestType, ScanAssembler
from drivers.pulson.run import ScanRun
from tests.support import outside_file

FRAME = bytes.fromhex("a5a5 05ac")
CONFIRM = bytes.fromhex("a5a5 0008 1103 0007 00000000")


def recorded(name="p440_stream.bin"):
    """The configuration's bytes, and each message in a USB frame."""
    data = outside_file(f"captures/public/pulson/{name}").read_bytes()
    return data[:32], [FRAME + data[at : at + 1452] for at in range(32, len(data), 1452)]


def scans_in(*pieces):
    finder, assembler = MessageFinder(), ScanAssembler()
    parts = [message for piece in pieces for message in finder.feed(piece)]
    return list(filter(None, map(assembler.add, parts)))


def test_a_configuration_is_packed_as_a_real_one_and_never_persists():
    wanted = Configuration(1, 36_684, 106_996, 32, 11, 2, 63, 0)
    assert wanted.packed() == recorded()[0]
    assert wanted.packed()[-1] == 0


def test_requests_and_confirms_are_as_the_api_gives_them():
    start = codec.framed(RequestType.CONTROL, 7, codec.SCAN_FOR_EVER)
    assert start == bytes.fromhex("a5a5 000c 1003 0007 ffff 0000 00000000")
    others = bytes.fromhex("a5a5 000c f10c 0001 1003 0008 00000002  a5a5 0004 f202 0000")
    assert MessageFinder().feed(b"\xa5" + CONFIRM + others) == [
        Confirm(RequestType.CONTROL, 7, "", bytes(4)),
        Confirm(RequestType.CONTROL, 8, "it is not in radar mode", b""),
        codec.Booted(),
    ]


@pytest.mark.parametrize("size", [7, 1456, 4095, 10**6])
def test_a_real_stream_gives_all_its_scans_however_it_is_split(size):
    frames = recorded()[1]
    stream = b"".join(frames)
    scans = scans_in(*(stream[at : at + size] for at in range(0, len(stream), size)))
    assert [scan.scan_id for scan in scans] == list(range(100))
    assert {(scan.start_ps, scan.counts.size) for scan in scans} == {(36_684, 1152)}
    assert scans[0].clock_ms == 1_078_591
    assert scans[0].counts[1050] == int.from_bytes(frames[3][56:60], signed=True)


def test_a_real_lossy_stream_gives_only_whole_scans_and_counts_the_rest():
    scans = scans_in(*recorded("p440_stream_lossy.bin")[1])
    ids = [scan.scan_id for scan in scans]
    assert ids[:12] == [325, 326, 327, 328, 329, 330, 332, 333, 334, 337, 338, 339]
    run = ScanRun(11)
    settled = run.add(scans, now_s=50.0)
    kept = np.array([scan.scan_id for scan in scans if scan.clock_ms >= 793_127 + 1000])
    assert np.diff(settled.time_s) == pytest.approx(20.568e-3 * np.diff(kept), abs=3e-5)
    assert run.lost_scans == np.ptp(kept) + 1 - kept.size > 0


def test_parts_may_be_swapped_or_repeated():
    frames = recorded()[1]
    mixed = scans_in(*(frames[at] for at in (1, 0, 0, 2, 4, 3, 5, 7, 6)))
    assert [scan.counts.tolist() for scan in mixed] == [
        scan.counts.tolist() for scan in scans_in(*frames[:8])
    ]


def test_bytes_lost_on_the_way_cost_the_scans_they_touch_and_change_no_sample():
    stream = b"".join(recorded()[1][:20])
    true = {scan.scan_id: scan.counts.tolist() for scan in scans_in(stream)}

    @given(st.integers(0, 8 * 1456), st.integers(1, 1400))
    def holds(at, count):
        scans = scans_in(stream[:at] + stream[at + count :])
        assert len(scans) >= 3
        assert all(scan.counts.tolist() == true[scan.scan_id] for scan in scans)

    holds()


@given(st.lists(st.sampled_from([codec.MARK, FRAME, b"\xf2\x01"]) | st.binary(max_size=60)))
def test_step_is_found_again_after_any_noise(noise):
    finder = MessageFinder()
    for piece in noise:
        finder.feed(piece)
    assert finder.feed(bytes(1456) + CONFIRM)[-1].request_id == 7
