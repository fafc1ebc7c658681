"""`doctor --record` against every simulated instrument, and `--replay` of what it saved."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from drivers.nanovna import codec as nanovna_codec
from drivers.recording import recorder
from drivers.recording.player import first_departure, load_recording
from dsp.errors import InputError
from dsp.family import make_family
from edge.commands.doctor import command
from edge.config.writing import as_toml
from edge.state_dir import sole_use
from firmware_sim.simulator import Simulator
from tests.drivers.pulser.bench import PIN, forget_gpio, use_board
from tests.support import refusal

RECORDINGS = Path(__file__).parents[1] / "recordings"
PINNED = RECORDINGS / "simulated-nanovna-h4.jsonl"
UWB = {"family": "uwb"}
TAGS = {
    "litevna": {"family": "line"},
    "nanovna": {"family": "line", "design_ghz": 1.25},
    "gigawave": {"family": "groove", "width_mm": 12},
    "scpi-scope": {"family": "groove"},
    "eddy-probe": {"family": "notch"},
}


def doctor(*arguments):
    options = {"standalone_mode": False, "catch_exceptions": False}
    result = CliRunner().invoke(command, [*map(str, arguments), "--json"], **options)
    return json.loads(result.stdout.splitlines()[0])


class Bench:
    def __init__(self, folder, driver, tag=None, tcp_port=None, **keys):
        self.config, self.file = folder / "door.toml", folder / "unit.jsonl"
        tag = tag or TAGS[driver]
        family = make_family(tag["family"], {k: v for k, v in tag.items() if k != "family"})
        self.simulator = Simulator(
            driver, family, folder / "port", {"hurry": True, **keys}, 1, tcp_port
        )
        self.sections = {
            "reader": {"name": "secret-door", "state_dir": str(folder)},
            "instrument": {"driver": driver, **keys},
            "tag": tag,
            "mqtt": {"host": "localhost", "username": "secret-user"},
        }

    def record(self):
        self.sections["instrument"]["port"] = self.simulator.address
        self.config.write_text(as_toml(self.sections))
        return doctor("--config", self.config, "--only=configuration", "--record", self.file)


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(recorder, "_MIN_CAPTURES", 2)
    monkeypatch.setattr(recorder, "_MIN_CAPTURING_S", 0)


@pytest.mark.parametrize("path", sorted(RECORDINGS.glob("*.jsonl")), ids=lambda path: path.stem)
def test_each_kept_recording_still_replays(path):
    assert first_departure(*load_recording(path)) is None


@pytest.mark.parametrize(
    ("driver", "tag"), [*((driver, None) for driver in TAGS), ("litevna", UWB), ("pulson", UWB)]
)
def test_every_instrument_is_recorded_and_replays_without_it(tmp_path, driver, tag):
    bench = Bench(tmp_path, driver, tag)
    with bench.simulator:
        if not tag:
            bench.simulator.scene.place_tag(5)
        assert bench.record()["status"] == "ok"
    _, steps = load_recording(bench.file)
    assert steps[0].identity["model"]
    assert any(step.capture for step in steps)
    assert doctor("--replay", bench.file)["status"] == "ok"


def test_a_recording_holds_no_address_or_name_and_its_replay_drives_no_pin(tmp_path, monkeypatch):
    bench = Bench(tmp_path, "scpi-scope", tcp_port=0, pulser_pin=PIN)
    bench.sections["instrument"]["trigger_wait_s"] = 0.05
    use_board(bench.simulator.pins, monkeypatch)
    try:
        with bench.simulator:
            bench.simulator.faults.arm("no-trigger")
            finding = bench.record()
        assert (finding["status"], "no trigger" in finding["detail"]) == ("failed", True)
        for word in ("secret", "127.0.0.1", "localhost", str(tmp_path)):
            assert word not in bench.file.read_text()
        rises = bench.simulator.pins.rises(PIN)
        assert doctor("--replay", bench.file)["status"] == "ok"
        assert bench.simulator.pins.rises(PIN) == rises > 0
    finally:
        forget_gpio()


def test_an_unplugging_is_recorded_and_replays(tmp_path, monkeypatch):
    bench = Bench(tmp_path, "nanovna")
    take = recorder.Recorder._take

    def unplug_first(self, step):
        if step.action == "capture":
            bench.simulator.unplug()
        return take(self, step)

    monkeypatch.setattr(recorder.Recorder, "_take", unplug_first)
    with bench.simulator:
        assert "unplugged" in bench.record()["detail"]
    assert str(tmp_path) not in bench.file.read_text()
    assert doctor("--replay", bench.file)["status"] == "ok"


@pytest.mark.parametrize(
    ("name", "changed", "complaint"),
    [
        ("scan", lambda *_: "scan 1 2", "it sends b'scan 1 2"),
        ("_checked", lambda _, s11, __: s11.conj(), "another s11"),
        ("_checked", lambda *_: 1 / 0, "ZeroDivisionError"),
        ("binary_size", lambda _: 10**6, "waits for a reply"),
    ],
)
def test_a_changed_driver_fails_the_replay(monkeypatch, name, changed, complaint):
    monkeypatch.setattr(nanovna_codec, name, changed)
    finding = doctor("--replay", PINNED)
    assert (finding["status"], complaint in finding["detail"]) == ("failed", True), finding


def test_nothing_is_recorded_without_the_instrument_or_beside_its_daemon(tmp_path):
    bench = Bench(tmp_path, "litevna")
    assert "no such port" in bench.record()["detail"]
    with bench.simulator, sole_use(tmp_path):
        assert "in use" in bench.record()["detail"]
    assert not bench.file.exists()
    assert "not be replaced" in refusal(
        "doctor", "--config", bench.config, "--record", bench.config
    )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: "", "no recording"),
        (lambda text: "[1]", "no recording"),
        (lambda text: text.replace('"version":1', '"version":2'), "up to date"),
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: text.replace('"sent","', '"sent","x'), "damaged"),
        (lambda text: text.replace("SweepPlan", "Plan"), "damaged"),
        (lambda text: "\n".join(text.splitlines()[:3]), "cut short"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, spoil, cause):
    (path := tmp_path / "bad.jsonl").write_text(spoil(PINNED.read_text()))
    with pytest.raises(InputError, match=cause):
        load_recording(path)


def test_a_recording_that_went_through_windows_replays(tmp_path):
    (path := tmp_path / "mailed.jsonl").write_text(PINNED.read_text(), "utf-8-sig", newline="\r\n")
    assert doctor("--replay", path)["status"] == "ok"
