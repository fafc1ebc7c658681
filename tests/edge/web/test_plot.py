import json

import numpy as np
import pytest

from dsp.capture import Scan, Sweep, Waveform
from dsp.verdict import Reason, Trace, Verdict
from edge.web.plot import MAX_POINTS, plot_of
from tests.edge.web.clients import sighting_of

AXIS = np.array([1.0, 2.0])


@pytest.mark.parametrize(("curves", "points"), [(1, MAX_POINTS + 1), (2, 10_007), (8, 100_000)])
def test_thinning_keeps_a_pulse_one_sample_wide(curves, points):
    rng = np.random.default_rng(1)
    measured = rng.normal(0, 0.01, (curves, points))
    peaks = rng.integers(points, size=curves)
    measured[np.arange(curves), peaks] = -5
    trace = Trace("x", "y", np.arange(points, dtype=float), measured, 2 * measured)
    plot = plot_of(sighting_of(None, Verdict(trace=trace)))
    assert len(plot["x"]) <= MAX_POINTS
    assert (plot["x"][0], plot["x"][-1]) == (0, points - 1)
    for kind, depth in [("measured", -5), ("fitted", -10)]:
        assert [plot["x"][curve.index(depth)] for curve in plot[kind]] == peaks.tolist()


def test_a_fit_that_is_not_finite_is_still_json():
    trace = Trace("x", "y", AXIS, np.array([AXIS]), np.array([[np.nan, np.inf]]))
    plot = plot_of(sighting_of(None, Verdict(Reason.POOR_FIT, trace=trace)))
    assert json.loads(json.dumps(plot, allow_nan=False))["fitted"] == [[None, None]]


@pytest.mark.parametrize(
    "capture",
    [
        Sweep(1e9 * AXIS, np.array([3 + 5j, 4 + 6j])),
        Waveform(1e-9 * AXIS, np.array([[3.0, 4.0], [5.0, 6.0]])),
        Scan(AXIS, np.array([3 + 5j, 4 + 6j])),
    ],
)
def test_without_a_trace_the_capture_itself_is_shown(capture):
    plot = plot_of(sighting_of(capture, Verdict(Reason.BAD_CAPTURE)))
    assert (plot["x"], plot["measured"], plot["fitted"]) == ([1, 2], [[3, 4], [5, 6]], [])
