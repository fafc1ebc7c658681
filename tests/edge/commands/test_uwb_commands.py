"""From `synth` through `calibrate` to `decode`, as the manual has it."""

import json

import pytest

from edge.config.writing import as_toml
from tests.edge.in_process import records, refused
from tests.support import echodock_json, refusal

SLOW = ["--range-m", 0.3, "--speed-m-s", 0.2, "--load", "none"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uwb")
    for tag_id in (1, 2, 3):
        records("synth", "uwb", tag_id, "-o", folder / f"{tag_id}.csv", "--seed", 1, *SLOW)
    echodock_json(
        *["calibrate", "--family", "uwb", "--range-m", 0.3, "-o", "door.json"],
        *["--from", "1=1.csv", "--from", "2=2.csv", "--from", "3=3.csv"],
        cwd=folder,
    )
    return folder


def test_a_recorded_load_is_decoded_and_a_bad_file_beside_it_is_named(folder):
    records("synth", "uwb", 5, "--more-tags", 6, "-o", folder / "load.csv", "--seed", 2)
    arguments = ["decode", "uwb", "load.csv", "gone.csv", "--calibration", "door.json"]
    read, error = echodock_json(*arguments, status=2, cwd=folder)
    assert (read["status"], read["id"], read["ids"]) == ("read", "5", ["5", "6"])
    assert read["range_m"] == pytest.approx(0.35, abs=0.04)
    assert read["speed_m_s"] == pytest.approx(0.5, rel=0.12)
    assert (error["status"], error["ids"]) == ("error", [])


def test_the_calibration_keeps_the_passages_under_format_1(folder):
    stored = json.loads((folder / "door.json").read_text())
    assert (stored["version"], stored["family"]) == (1, "uwb")
    assert stored["plan"] == {"start_hz": 2_500_000_000, "step_hz": 50_000_000, "points": 71}
    first = stored["standards"]["passage 1"]
    lists = {key: len(first.pop(key)) for key in ("axis", "frequency_hz", "re", "im")}
    assert first == {"kind": "passage", "tag_id": 1, "sections": 20, "range_m": 0.3}
    assert len(set(lists.values())) == 1


CALIBRATE = "calibrate --family uwb -o door.json --range-m 0.3"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("decode uwb 1.csv", "--calibration"),
        ("decode uwb 1.csv --calibration 2.csv", "damaged"),
        ("decode line 1.csv --calibration door.json", "for uwb tags"),
        (f"{CALIBRATE} --from 1=1.csv --from 7=2.csv --from 3=3.csv", "2.csv, as tag 7"),
        (f"{CALIBRATE} --from 1.csv", "not ID=FILE"),
        (f"{CALIBRATE} --from 2000000=1.csv", "out of range"),
        ("calibrate --family uwb -o door.json --from 1=1.csv", "--range-m"),
        ("calibrate", "either --config"),
    ],
)
def test_a_refusal_names_the_cause_and_keeps_the_old_calibration(folder, monkeypatch, words, cause):
    monkeypatch.chdir(folder)
    before = (folder / "door.json").read_bytes()
    assert cause in refused(*words.split())
    assert (folder / "door.json").read_bytes() == before


def test_a_nanovna_is_refused_with_the_reason(tmp_path):
    sections = {
        "reader": {"name": "door-7", "state_dir": "state"},
        "instrument": {"driver": "nanovna", "port": str(tmp_path / "port")},
        "tag": {"family": "uwb"},
    }
    (tmp_path / "door.toml").write_text(as_toml(sections))
    line = refusal("run", "--config", tmp_path / "door.toml")
    assert "cannot keep up (its text shell stops measuring between sweeps" in line
