"""Recordings of another door and antenna, from a model that shares no code with ours."""

import csv
from pathlib import Path

import numpy as np
import pytest

from dsp.capture import KnownPassage, Stream
from dsp.family import make_family

FOLDER = Path(__file__).parent / "passages"
TRUTH = list(csv.DictReader((FOLDER / "truth.csv").read_text().splitlines()))


def recording(row):
    time_s, frequency_hz, real, imaginary = np.loadtxt(
        FOLDER / row["file"], delimiter=",", skiprows=1, unpack=True
    )
    return Stream(time_s, frequency_hz, real + 1j * imaginary)


@pytest.fixture(scope="module")
def door():
    standards = {
        row["file"]: KnownPassage(
            **vars(recording(row)), tag_id=int(row["ids"]), sections=20, range_m=0.3
        )
        for row in TRUTH
        if row["role"] == "calibration"
    }
    return make_family("uwb", {}).calibrated(standards)


@pytest.mark.parametrize("row", TRUTH, ids=lambda row: row["file"])
def test_each_gives_its_ids_and_no_other(door, row):
    found, wanted = set(door.decode(recording(row)).tag_ids), set(map(int, row["ids"].split()))
    assert found <= wanted if row["role"] == "right or none" else found == wanted
