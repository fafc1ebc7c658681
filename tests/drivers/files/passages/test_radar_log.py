import numpy as np
import pytest

from drivers.files.captures import capture_text, read_capture, read_file, write_capture
from drivers.replay import Replay, ReplaySettings
from dsp.capture import RadarScans
from dsp.errors import InputError
from tests.support import echodock_json, outside_file

PERIOD_S = 9.4726e-3
CONFIG = "0.0, Config, 100, 20000, 25859, 32, 11, 0, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0\n"


def made_scans(numbers, samples=96):
    counts = np.random.default_rng(1).integers(-(2**18), 2**18, (len(numbers), samples), np.int32)
    return RadarScans(PERIOD_S * np.array(numbers), counts, 20_000, 11)


def row(scan_id, clock_ms, data="1, 2, 3", start_ps=20000, step=32, filtering=1):
    stamps = f"{scan_id}, 100, {clock_ms}, 0, 0, 0, 0"
    return f"0.0, MrmFullScanInfo, {stamps}, {start_ps}, 0, {step}, {filtering}, 3, 1, 3, {data}\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return path

    return save


def test_a_real_log_gives_its_raw_scans_alone(tmp_path):
    path = outside_file("captures/public/pulson/p410_ret_log.csv")
    scans = read_capture(path)
    assert (scans.start_ps, scans.integration_index) == (10_000, 8)
    assert scans.counts[:2, :3].tolist() == [[3419, 32306, -2034], [4272, 32372, -2354]]
    assert scans.time_s == pytest.approx(0.125 * np.arange(10))
    [fields] = echodock_json("inspect", path, "--plot", tmp_path / "log.png")
    assert (fields["scans"], fields["samples"], fields["lost_scans"]) == (10, 480, 0)
    assert (tmp_path / "log.png").stat().st_size > 10_000


def test_scans_are_timed_finer_than_the_clock_through_losses_and_wraps(saved):
    numbers = np.r_[0:100, 101:150, 190:300]
    clock_ms = (2**32 - 900 + 1e3 * PERIOD_S * numbers).astype(int) % 2**32
    rows = list(map(row, (numbers + 65_500) % 2**16, clock_ms))
    rows[7:9] = rows[8], rows[7], rows[7]  # swapped and repeated on the way
    scans = read_capture(saved(CONFIG + "".join(rows)))
    assert scans.time_s == pytest.approx(PERIOD_S * numbers, abs=2e-5)


@pytest.mark.parametrize("numbers", [[0], [0, 1], np.r_[0:50, 52:90, 300.4 + np.arange(60)]])
def test_what_is_written_reads_back_even_across_a_pause(tmp_path, numbers):
    scans = made_scans(numbers)
    write_capture(tmp_path / "log.csv", scans)
    again = read_capture(tmp_path / "log.csv")
    assert np.array_equal(again.counts, scans.counts)
    assert again.time_s == pytest.approx(scans.time_s, abs=1e-4 if len(numbers) > 2 else 5e-4)
    assert (again.start_ps, again.integration_index) == (20_000, 11)


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace(", ", ";").replace(".", ",").replace("\n", ";;\n"), "cp1252"),
        (lambda text: text.replace(", ", "\t"), "utf-16"),
        (lambda text: text.replace("Info,", "Info\xa0,"), "utf-8"),
        (lambda text: "Door 7\n\n" + text.replace(", ", '","').replace("\n", '"\n"'), "utf-8"),
    ],
)
def test_a_log_reads_the_same_however_it_was_saved(saved, change, encoding):
    scans = made_scans(range(5))
    again = read_capture(saved(change(capture_text(scans)), encoding))
    assert np.array_equal(again.counts, scans.counts)


def test_a_last_row_that_was_cut_short_is_named_and_left_out(saved):
    contents = read_file(saved(CONFIG + row(1, 10) + row(2, 20) + row(3, 30)[:-5]))
    assert len(contents.capture.counts) == 2
    assert contents.passed_over == ["line 4, which is cut short"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (row(1, 10), "line 1: no Config row"),
        (CONFIG + row(1, 10, filtering=4), "only filtered scans"),
        (CONFIG + row(1, 10, "1, 2") + row(2, 20), "line 2: this scan lacks some"),
        (CONFIG + row(1, 10, "1, 2, 3, 4"), "4 samples in a scan of 3"),
        (CONFIG + row(1, 10) + row(2, 20, "1, #N/A, 3"), "line 3: '#N/A' under ScanData"),
        (CONFIG + row(1, 10, "1, 2, 9999999999"), "not a whole number of 32 bits"),
        (CONFIG + row(1, 10, step=64), "step is not 32"),
        (CONFIG + row(1, 10) + row(2, 20, start_ps=10000), "line 3: the window"),
        (CONFIG + row(1, 10) + CONFIG.replace("11", "12") + row(2, 20), "line 4: the window"),
        (CONFIG.replace("11", "99") + row(1, 10), "not from 6 to 15"),
        (CONFIG + row(1, 90_000) + row(0, 500), "line 3: the radar's clock goes back"),
        (CONFIG + row(1, "1.95E+06") + row(2, "1.95E+06", "4, 5, 6"), "export more digits"),
    ],
)
def test_a_log_that_cannot_be_trusted_is_refused_with_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_capture(saved(text))


def test_replay_plays_a_log_piece_by_piece(saved):
    scans = made_scans(range(50))
    replay = Replay(ReplaySettings(port=str(saved(capture_text(scans))), interval_s=0))
    assert replay.open().reach.kind is RadarScans
    pieces = list(iter(replay.capture, None))
    assert len(pieces) == 5
    assert np.array_equal(RadarScans.joined(pieces).counts, scans.counts)
