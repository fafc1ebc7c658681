"""A judged capture as curves small enough to send to a phone several times a second."""

import math
from functools import lru_cache

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.capture import Capture, RadarScans, Scan, Stream, Sweep, Waveform
from dsp.verdict import Trace
from edge.door.signals import Sighting

MAX_POINTS = 600


@lru_cache(maxsize=1)
def plot_of(sighting: Sighting) -> dict[str, object]:
    trace = sighting.verdict.trace or _bare_trace(sighting.captured.capture)
    kept = _telling_points(trace.measured)
    return {
        "x_label": trace.x_label,
        "y_label": trace.y_label,
        "x": _short(trace.x[kept], digits=7),
        "measured": [_short(curve) for curve in trace.measured[:, kept]],
        "fitted": [] if trace.fitted is None else [_short(one) for one in trace.fitted[:, kept]],
    }


def _bare_trace(capture: Capture) -> Trace:
    """For a capture that was refused before there was a fit to show."""
    match capture:
        case Sweep(frequency_hz, s11):
            curves = np.array([s11.real, s11.imag])
            return Trace(
                "frequency (GHz)", "raw S11, real and imaginary", frequency_hz / 1e9, curves
            )
        case Waveform(time_s, volts):
            return Trace("time (ns)", "raw voltage (V)", 1e9 * time_s, volts)
        case Stream(time_s, _, s21):
            return Trace("time (s)", "raw S21, magnitude", time_s - time_s[0], abs(s21)[None])
        case RadarScans():
            latest = capture.counts[-1:] / capture.full_scale
            return Trace("delay (ns)", "raw scan, of full scale", 1e9 * capture.delay_s, latest)
        case Scan(position_mm, field):
            curves = np.array([field.real, field.imag])
            return Trace("position (mm)", "raw I and Q", position_mm, curves)


def _telling_points(curves: Reals) -> Integers:
    """Each curve's lowest and highest in every stretch, so that no narrow pulse is thinned away."""
    points = curves.shape[1]
    if points <= MAX_POINTS:
        return np.arange(points)
    stretches = max(1, (MAX_POINTS - 2) // (2 * len(curves)))
    width = math.ceil(points / stretches)
    padded = np.pad(curves, [(0, 0), (0, -points % width)], "edge").reshape(len(curves), -1, width)
    starts = np.arange(0, points, width)
    extremes = [starts + padded.argmin(2), starts + padded.argmax(2)]
    return np.union1d(extremes, [0, points - 1])


def _short(values: Reals, digits: int = 4) -> list[float | None]:
    return [
        float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values.tolist()
    ]
