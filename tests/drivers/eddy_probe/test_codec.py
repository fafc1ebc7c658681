from hypothesis import given
from hypothesis import strategies as st

from drivers.eddy_probe import codec
from drivers.eddy_probe.codec import Frame, FrameParser, Kind
from dsp.plan import ScanPlan

# Rich in the bytes that framing gives a meaning.
noise = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd") | st.integers(0, 255), max_size=200).map(
    bytes
)
frames = st.builds(Frame, st.integers(0, 255), st.integers(0, 2**16 - 1), noise)


def test_commands_are_the_documented_bytes():
    assert Frame(Kind.IDENTIFY, 1).encoded().hex(" ") == "c0 01 01 00 64 82 98 e7 c0"
    configure = Frame(Kind.CONFIGURE, 0xC0, codec.configuration(ScanPlan(20e3, 0.1, 95)))
    assert configure.encoded().hex(" ") == (
        "c0 02 db dc 00 20 4e 00 00 64 00 00 00 18 73 01 00 0d 75 30 af c0"
    )


@given(st.lists(frames, max_size=4), st.integers(1, 60))
def test_frames_survive_any_split(sent, size):
    stream, parser = b"".join(frame.encoded() for frame in sent), FrameParser()
    pieces = [stream[at : at + size] for at in range(0, len(stream), size)]
    assert [frame for piece in pieces for frame in parser.feed(piece)] == sent


@given(noise, frames)
def test_junk_gives_no_frame_and_costs_none(junk, frame):
    assert FrameParser().feed(junk + frame.encoded()) == [frame]


@given(frames, frames, st.data())
def test_a_damaged_frame_is_dropped_or_whole_and_the_next_arrives(first, second, data):
    wire = bytearray(first.encoded())
    at = data.draw(st.integers(0, len(wire) - 1))
    wire[at : at + data.draw(st.integers(0, 20))] = data.draw(st.binary(max_size=3))
    assert FrameParser().feed(bytes(wire) + second.encoded()) in ([second], [first, second])


def test_an_endless_frame_takes_no_memory():
    parser = FrameParser()
    for _ in range(100):
        assert parser.feed(b"x" * 10_000) == []
    assert len(parser.unfinished) < 1000
    assert parser.feed(Frame(1, 2).encoded()) == [Frame(1, 2)]
