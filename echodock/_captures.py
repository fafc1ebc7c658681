"""Captures from files, arrays and scikit-rf networks."""

import os
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from drivers.files.captures import capture_in, read_capture, write_capture
from drivers.files.sweeps.touchstone import TouchstoneFile
from drivers.pulson.codec import INTEGRATION_INDICES
from dsp.capture import Capture, RadarScans, Scan, Stream, Sweep, Waveform
from dsp.errors import InputError
from echodock._arguments import FilePath, as_array, as_path, as_whole, wrong_kind


class Network(Protocol):
    """What is used of a `skrf.Network`, which is slow to import."""

    @property
    def f(self) -> Any: ...
    @property
    def s(self) -> Any: ...
    @property
    def z0(self) -> Any: ...


Source = FilePath | Capture | Network | tuple[ArrayLike, ArrayLike]
_NETWORK = Path("the network")
_SOURCES = "a path, a capture, a skrf.Network or a pair of arrays (axis, values)"


def load(source: Source, *, port: int = 1) -> Capture:
    """The capture in a file, a `skrf.Network`, or (frequency_hz, s11).

    `port` chooses the reflection among several. It is referred to 50 ohm.
    """
    port = as_whole("port", port)
    if isinstance(source, str | os.PathLike):
        return read_capture(as_path("the capture", source), port)
    if isinstance(source, tuple | list) and len(source) == 2:
        source = sweep(*source)
    if isinstance(source, Capture):
        if port != 1:
            raise InputError(f"there is no port {port}: this capture has one")
        return source
    if hasattr(type(source), "z0"):
        return capture_in(_NETWORK, _contents(source), port)
    raise wrong_kind("the capture", source, _SOURCES)


def load_for(family: str, source: Source, port: int = 1) -> Capture:
    """A notch label is only ever scanned, so there a pair of arrays is no sweep."""
    if family == "notch" and isinstance(source, tuple | list) and len(source) == 2:
        source = scan(*source)
    return load(source, port=port)


def save(capture: Source, path: FilePath) -> None:
    """Write a file that `load` and the commands read: .csv, or for a sweep .s1p too."""
    write_capture(as_path("path", path), load(capture))


def sweep(frequency_hz: ArrayLike, s11: ArrayLike) -> Sweep:
    """Complex reflection against 50 ohm, at rising frequencies."""
    return Sweep(as_array("frequency_hz", frequency_hz, float), as_array("s11", s11, complex))


def waveform(time_s: ArrayLike, volts: ArrayLike) -> Waveform:
    """A pulse's response: `volts` is (samples,), or (channels, samples)."""
    return Waveform(as_array("time_s", time_s, float), as_array("volts", volts, float, 2))


def scan(position_mm: ArrayLike, field: ArrayLike) -> Scan:
    """An eddy-current probe's I + jQ along a label."""
    return Scan(as_array("position_mm", position_mm, float), as_array("field", field, complex))


def stream(time_s: ArrayLike, frequency_hz: ArrayLike, s21: ArrayLike) -> Stream:
    """A uwb passage: raw S21, with the time and the frequency of every point."""
    axes = as_array("time_s", time_s, float), as_array("frequency_hz", frequency_hz, float)
    return Stream(*axes, as_array("s21", s21, complex))


def radar_scans(
    time_s: ArrayLike, counts: ArrayLike, *, start_ps: int, integration_index: int
) -> RadarScans:
    """A uwb passage before a PulsON radar: when each raw scan began, and (scans, samples)."""
    if as_whole("integration_index", integration_index) not in INTEGRATION_INDICES:
        raise InputError("integration_index should be from 6 to 15")
    if not abs(as_whole("start_ps", start_ps)) < 2**31:
        raise InputError("start_ps should fit in 32 bits")
    samples = as_array("counts", counts, float, 2)
    if not ((abs(samples) < 2**31) & (samples == np.rint(samples))).all():
        raise InputError("counts should be whole numbers of 32 bits, as the radar gave them")
    times = as_array("time_s", time_s, float)
    return RadarScans(times, samples.astype(np.int32), int(start_ps), int(integration_index))


def _contents(network: Network) -> TouchstoneFile:
    if not np.size(getattr(network, "f", ())):
        raise InputError("the network is empty")
    frequency_hz = as_array("the network's frequencies", network.f, float)
    s, reference_ohm = (np.array(part, complex) for part in (network.s, network.z0))
    return TouchstoneFile(frequency_hz, s, reference_ohm, getattr(network, "s_def", "power"))
