"""Meep captures of groove tags with known answers, and what a real bench does to them."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.files.captures import read_capture
from dsp.capture import Waveform, require_kind
from dsp.groove.family import GrooveFamily
from dsp.groove.settings import GrooveSettings
from dsp.verdict import Geometry

TEST_CAPTURES = Path(__file__).parents[2] / "tests/dsp/groove/captures"
SENSOR_MM = (-12, 16)
_FINER = 16


@dataclass(frozen=True, eq=False)
class Known:
    name: str
    waveform: Waveform
    geometry: Geometry | None  # None for a thing that must be refused


def groove_family(kind: str = "aperture", **settings: object) -> GrooveFamily:
    sensor = {"sensor_mm": SENSOR_MM} if kind == "standoff" else {}
    return GrooveFamily(GrooveSettings.checked({**sensor, **settings}))


def fullest_captures() -> Path:
    """The whole reference set if ECHODOCK_SHARED names it, or else the few that the tests hold."""
    shared = os.environ.get("ECHODOCK_SHARED")
    return Path(shared, "captures/groove") if shared else TEST_CAPTURES


def meep_captures(kind: str, root: Path = TEST_CAPTURES) -> list[Known]:
    """`kind` is aperture, standoff or multi."""
    with (root / kind / "truth.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        Known(
            f"{kind}/{row['file']}",
            require_kind(read_capture(root / kind / row["file"]), Waveform),
            {key: list(map(int, row[key].split())) for key in ("depths_w", "positions_w")}
            if row["expect"] == "read"
            else None,
        )
        for row in rows
    ]


def spoilt(
    clean: Waveform,
    rng: np.random.Generator,
    snr_db: float = np.inf,
    echo_delay: float = 0.0,
    interval: float = 1.0,
    blur: float = 0.0,
) -> Waveform:
    """With a gain of 0.1 to 10, either polarity, and a delay of 0 to 10 of the clean samples.

    The other times are in clean samples too. The echo is a tenth of the signal, and `blur` is the
    time constant of a low-pass filter. SNR is mean signal power over noise power in each sample.
    """
    count = clean.time_s.size
    # Mirrored, so that the cut at the record's end does not ring.
    padded = np.hstack([clean.volts, clean.volts[:, ::-1], np.zeros_like(clean.volts)])
    jw = 2j * np.pi * np.fft.rfftfreq(3 * count)
    channel = (1 + 0.1 * bool(echo_delay) * np.exp(-jw * echo_delay)) / (1 + jw * blur)
    fine = np.fft.irfft(np.fft.rfft(padded) * channel, 3 * count * _FINER) * _FINER
    time = np.arange(0, count - 1 + 1e-9, interval)
    late = time - rng.uniform(0, 10)
    volts = np.array([np.interp(late, np.arange(row.size) / _FINER, row, left=0) for row in fine])
    volts *= rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 1)
    volts += rng.normal(0, np.sqrt(np.mean(volts**2)) * 10 ** (-snr_db / 20), volts.shape)
    return Waveform(time * (clean.time_s[1] - clean.time_s[0]), volts)
