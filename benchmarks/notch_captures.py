"""Finite-element scans of notch labels, made harder: noisier, and scanned the other way."""

import csv
from pathlib import Path

import numpy as np

from drivers.files.captures import read_capture
from dsp.capture import Scan, require_kind
from dsp.notch.profile import ScanProfile
from firmware_sim.analogue.noise import complex_noise

KEPT_CAPTURES = Path(__file__).parent.parent / "tests/dsp/notch/captures"
_PLAIN_SAMPLES = 20


def known_scans(folder: Path, expect: str) -> list[tuple[dict[str, str], Scan]]:
    """The rows of truth.csv that expect "read" or "reject", each with its scan."""
    with (folder / "truth.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["expect"] == expect]
    return [(row, require_kind(read_capture(folder / row["file"]), Scan)) for row in rows]


def backwards(scan: Scan) -> Scan:
    return Scan(-scan.position_mm[::-1], scan.field[::-1])


def with_noise(scan: Scan, snr_db: float, rng: np.random.Generator) -> Scan:
    """On top of the noise that the scan has already."""
    field, position_mm = scan.field, scan.position_mm
    ends = field[:_PLAIN_SAMPLES].mean(), field[-_PLAIN_SAMPLES:].mean()
    first_mm, last_mm = ScanProfile(scan).outer_notches_mm() or (-np.inf, np.inf)
    own = (field - np.linspace(*ends, field.size))[
        (position_mm > first_mm) & (position_mm < last_mm)
    ]
    rms = float(np.sqrt(np.mean(np.abs(own) ** 2))) * 10 ** (-snr_db / 20)
    return Scan(position_mm, field + complex_noise(rng, rms, field.size))
