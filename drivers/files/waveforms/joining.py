"""One waveform from several files, for oscilloscopes that save a file for each channel."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from drivers.files.capture_tables import CaptureTable
from drivers.files.captures import capture_in, read_file
from drivers.files.text import naming
from drivers.files.waveforms.channels import channel_order, file_order, tells_a_place
from dsp.capture import Waveform, require_kind
from dsp.errors import InputError

_MAX_TIME_ERROR = 0.05  # of a step


def read_joined(paths: Sequence[Path]) -> Waveform:
    """The channels in the order of their names, or else of the files' names."""
    waveforms: list[Waveform] = []
    channels: list[tuple[str, str]] = []
    for path in paths:
        contents = read_file(path)
        with naming(path):
            waveform = require_kind(capture_in(path, contents, port=1), Waveform)
            for earlier_path, earlier in zip(paths, waveforms, strict=False):
                _require_same_record(waveform, earlier, earlier_path)
        assert isinstance(contents, CaptureTable)
        waveforms.append(waveform)
        channels += contents.channels
    names, labels = zip(*channels, strict=True)
    if len(set(names)) > 1 and any(map(tells_a_place, names)):
        volts = np.concatenate([one.volts for one in waveforms])[channel_order(names, labels)]
    else:
        volts = np.concatenate([waveforms[index].volts for index in file_order(paths)])
    return Waveform(waveforms[0].time_s, volts)


def _require_same_record(waveform: Waveform, earlier: Waveform, earlier_path: Path) -> None:
    time_s, earlier_s = waveform.time_s, earlier.time_s
    slack_s = _MAX_TIME_ERROR * np.ptp(time_s) / time_s.size
    if time_s.size != earlier_s.size or abs(time_s - earlier_s).max() > slack_s:
        raise InputError(f"its times are not those of {earlier_path}, so it is another capture")
    if np.array_equal(waveform.volts, earlier.volts):
        raise InputError(f"it holds the same samples as {earlier_path}")
