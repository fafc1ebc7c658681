"""A passage as echo power against time and delay. Importing this needs matplotlib."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from dsp.arrays import Integers, Reals
from dsp.capture import RadarScans, Stream
from dsp.decibels import decibels
from dsp.errors import InputError
from dsp.uwb.front_ends.radar import EMPTY_S
from dsp.uwb.front_ends.stepped import grid_of, sweeps_of
from dsp.uwb.front_ends.stepped_echoes import EMPTY_SWEEPS
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.verdict import EchoMap
from edge.cli.passage_view import colour_scale_db

_MAX_DRAWN_SCANS = 2000
_OUTLINE = [withStroke(linewidth=2.5, foreground="black")]


def draw_echo_map(axes: Axes, echo_map: EchoMap, labels: Sequence[str] = ()) -> None:
    low_db, high_db = colour_scale_db(echo_map)
    first_s, last_s = echo_map.time_s[[0, -1]]
    first_ns, last_ns = 1e9 * echo_map.delay_s[[0, -1]]
    image = axes.imshow(
        echo_map.power_db.T,
        "magma",
        vmin=low_db,
        vmax=high_db,
        origin="lower",
        aspect="auto",
        interpolation="bilinear",
        extent=(first_s, max(last_s, first_s + 1e-3), first_ns, last_ns),
    )
    axes.figure.colorbar(image, ax=axes, label="echo (dB)")
    axes.set(xlabel="time (s)", ylabel="echo delay (ns)", autoscale_on=False)
    for number, ((time_s, delay_s), label) in enumerate(zip(echo_map.tracks, labels, strict=True)):
        key = None if number else "fitted track: the code's start"
        axes.plot(time_s, 1e9 * delay_s, "w--", linewidth=1.2, path_effects=_OUTLINE, label=key)
        axes.annotate(
            label,
            (time_s[time_s.size // 2], 1e9 * delay_s[time_s.size // 2]),
            (0, -14),
            textcoords="offset points",
            ha="center",
            color="white",
            bbox={"facecolor": "black", "alpha": 0.5 if label else 0, "pad": 1, "linewidth": 0},
        )


def draw_stream(axes: Axes, stream: Stream) -> None:
    """The echoes left after the empty door is subtracted, or raw points if they form no sweeps."""
    try:
        sweeps = sweeps_of(stream, grid_of(stream))
    except InputError:
        sweeps = None
    if sweeps is None or len(sweeps) <= EMPTY_SWEEPS:
        axes.plot(stream.time_s - stream.time_s[0], decibels(abs(stream.s21) ** 2), ".", ms=2)
        axes.set(xlabel="time (s)", ylabel="S21 (dB)")
        return
    present = ~sweeps.missing[:EMPTY_SWEEPS]
    empty_door = (sweeps.s21[:EMPTY_SWEEPS] * present).sum(0) / np.maximum(present.sum(0), 1)
    axis, time_s = delay_axis(sweeps.frequency_hz), sweeps.middle_s
    power = axis.profile(np.where(sweeps.missing, 0, sweeps.s21 - empty_door))
    # With no calibration the cables' delay is unknown, and delays wrap round.
    first_bin = int(power.sum(axis=0).argmax()) - axis.bins // 8
    even_s, nearest = _evenly_timed(time_s, time_s.size)
    power_db = decibels(np.roll(power[nearest], -first_bin, axis=1))
    draw_echo_map(axes, EchoMap(even_s, axis.delay_s - axis.bins // 8 * axis.bin_s, power_db))
    axes.set_ylabel("delay after the strongest echo (ns)")


def draw_scans(axes: Axes, scans: RadarScans) -> None:
    """The echoes left after the empty door is subtracted, or the first scan of a short file."""
    from scipy.signal import hilbert  # slow to import

    time_s = scans.time_s - scans.time_s[0]
    if time_s[-1] < 2 * EMPTY_S:
        axes.plot(1e9 * scans.delay_s, scans.counts[0] / scans.full_scale)
        axes.set(xlabel="delay (ns)", ylabel="first scan (share of full scale)")
        return
    even_s, nearest = _evenly_timed(time_s, min(time_s.size, _MAX_DRAWN_SCANS))
    empty_door = scans.counts[time_s < EMPTY_S].mean(axis=0)
    echoes = hilbert((scans.counts[nearest] - empty_door) / scans.full_scale)
    draw_echo_map(axes, EchoMap(even_s, scans.delay_s, decibels(abs(echoes) ** 2)))


def _evenly_timed(time_s: Reals, count: int) -> tuple[Reals, Integers]:
    """Even times over the same span, and the nearest of the given ones to each."""
    even_s = np.linspace(time_s[0], time_s[-1], count)
    return even_s, np.rint(np.interp(even_s, time_s, np.arange(time_s.size))).astype(int)
