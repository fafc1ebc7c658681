"""Plots of captures, fits and impedance profiles. Importing this needs matplotlib."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dsp.arrays import Reals
from dsp.capture import Capture, RadarScans, Scan, Stream, Sweep, Waveform
from dsp.errors import InputError
from dsp.verdict import EchoMap, Trace, Verdict
from edge.cli.output import harmless
from edge.cli.passage_view import track_labels
from edge.plots.echoes import draw_echo_map, draw_scans, draw_stream
from edge.plots.figures import saved_figure

_FLOOR_DB = -100
_SETTLED = 0.02


TitledPlot = tuple[str, Verdict | Trace | Capture]  # a title, and what to show under it


@contextmanager
def saved_panels(path: Path) -> Iterator[list[TitledPlot]]:
    """A list to fill with titled fits, or with bare captures where nothing was fitted."""
    panels: list[TitledPlot] = []
    with saved_figure(path) as figure:
        yield panels
        if not panels:
            raise InputError(f"{path}: not written, since no file could be read")
        draw_panels(figure, panels)


def draw_panels(figure: Figure, panels: Sequence[TitledPlot]) -> None:
    pictures = [(title, _pictures(shown)) for title, shown in panels]
    across = max(len(parts) for _, parts in pictures)
    columns = math.ceil(math.sqrt(len(panels) / 3 / across))
    rows = math.ceil(len(panels) / columns)
    figure.set_size_inches(2 + (5 * across + 1) * columns, 1.5 + 2.7 * rows)
    for place, (title, parts) in enumerate(pictures):
        for number, draw in enumerate(parts):
            axes = figure.add_subplot(rows, columns * across, place * across + number + 1)
            draw(axes)
            _finish(axes, "" if number else title)


def _pictures(shown: Verdict | Trace | Capture) -> list[Callable[[Axes], None]]:
    match shown:
        case Verdict(echo_map=EchoMap() as echo_map, trace=trace):
            fit = _pictures(trace) if trace else []
            return [partial(draw_echo_map, echo_map=echo_map, labels=track_labels(shown)), *fit]
        case Verdict(trace=trace):
            return _pictures(trace) if trace else []
        case Trace():
            return [partial(_draw_fit, trace=shown)]
    return [partial(_draw_capture, capture=shown)]


def plot_profile(path: Path, title: str, time_s: Reals, impedance_ohm: Reals, steps: bool) -> None:
    with saved_figure(path) as figure:
        draw_profile(figure, title, time_s, impedance_ohm, steps)


def draw_profile(
    figure: Figure, title: str, time_s: Reals, impedance_ohm: Reals, steps: bool
) -> None:
    axes = figure.add_subplot()
    if steps and time_s.size > 1:
        axes.stairs(impedance_ohm, 1e9 * np.r_[time_s, time_s[-1] + time_s[1]], baseline=None)
    else:
        axes.plot(1e9 * time_s, impedance_ohm, marker="." if time_s.size < 50 else "")
    if not steps and time_s.size > 1:
        axes.set_xlim(1e9 * time_s[0], 1e9 * _end_of_interest_s(time_s, impedance_ohm))
    # An open end would otherwise flatten everything before it.
    top_ohm = min(impedance_ohm.max(), 4 * float(np.median(impedance_ohm)))
    axes.set(xlabel="round trip (ns)", ylabel="impedance (ohm)", ylim=(0, 1.1 * top_ohm))
    _finish(axes, title)


def _end_of_interest_s(time_s: Reals, impedance_ohm: Reals) -> float:
    """A fine sweep sees far past the line's end, where the profile only stays level."""
    unsettled = np.flatnonzero(abs(impedance_ohm / impedance_ohm[-1] - 1) > _SETTLED)
    last = 1.5 * unsettled[-1] + 10 if unsettled.size else time_s.size
    return float(time_s[min(int(last), time_s.size - 1)])


def _draw_fit(axes: Axes, trace: Trace) -> None:
    for curve, measured in enumerate(trace.measured):
        label = None if curve else "measured"
        axes.plot(trace.x, measured, ".", markersize=3, color=f"C{curve}", label=label)
    if trace.fitted is not None:
        lines = axes.plot(trace.x, trace.fitted.T, color="black", linewidth=0.8)
        lines[0].set_label("fitted")
    axes.set(xlabel=trace.x_label, ylabel=trace.y_label)


def _draw_capture(axes: Axes, capture: Capture) -> None:
    match capture:
        case Sweep():
            level_db = 20 * np.log10(np.maximum(abs(capture.s11), 10 ** (_FLOOR_DB / 20)))
            axes.plot(capture.frequency_hz / 1e9, level_db, ".-", markersize=2)
            axes.set(xlabel="frequency (GHz)", ylabel="reflection against 50 ohm (dB)")
        case Waveform():
            for channel, volts in enumerate(capture.volts, 1):
                axes.plot(1e9 * capture.time_s, volts, label=f"channel {channel}")
            axes.set(xlabel="time (ns)", ylabel="voltage (V)")
        case Stream():
            draw_stream(axes, capture)
        case RadarScans():
            draw_scans(axes, capture)
        case Scan():
            axes.plot(capture.position_mm, capture.field.real, label="in phase")
            axes.plot(capture.position_mm, capture.field.imag, label="quadrature")
            axes.set(xlabel="position (mm)", ylabel="probe signal")


def _finish(axes: Axes, title: str) -> None:
    # A file's name is not a formula, whatever dollar signs it has.
    axes.set_title(harmless(title), loc="left", fontsize=10, parse_math=False)
    if not axes.images:
        axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right", fontsize=8)
