import pytest

from dsp.family import FAMILIES
from tests.support import echodock_json


def test_bench_reads_and_times_every_family():
    rows = echodock_json("bench", "--captures", 2)
    assert [(row["family"], row["right"]) for row in rows] == [
        (name, 2) for name in ["uwb", *FAMILIES]
    ]
    assert [row["instrument"] for row in rows[:2]] == ["pulson", "litevna"]
    for row in rows:
        assert row["worst_ms"] >= row["median_ms"]
        assert row["reads_per_s"] == pytest.approx(1e3 / row["median_ms"], rel=0.05)
