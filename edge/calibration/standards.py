"""Takes a door's standards, one after another."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drivers.instrument import CorruptCaptureError, Instrument, InstrumentError
from dsp.capture import Capture, RadarScans, Stream, axis_and_values
from dsp.errors import InputError
from edge.calibration.stored import StoredCalibration, store_calibration
from edge.config.loading import Config
from edge.state_dir import make_state_dir

_MAX_TRIES_A_CAPTURE = 4


def calibrate(
    config: Config, prepare: Callable[[str, str], None], average: int
) -> StoredCalibration:
    """Take each standard once `prepare(step, instruction)` returns. Stores only a sound set."""
    instrument = config.instrument
    make_state_dir(config.reader.state_dir)
    try:
        identity = instrument.open()
        plan = config.tag.plan(identity.reach)
        steps = config.tag.calibration_steps(plan)
        if not steps:
            raise InputError(f"{config.tag.name} tags need no calibration")
        instrument.configure(plan)
        standards = {}
        for step, instruction in steps.items():
            instrument.rest()
            prepare(step, instruction)
            standards[step] = _mean([_one_capture(instrument) for _ in range(average)])
    finally:
        instrument.close()
    config.tag.reader(plan, standards)
    return store_calibration(config, identity, plan, standards)


def _one_capture(instrument: Instrument[Any]) -> Capture:
    cause = "the instrument gives no capture"
    for _ in range(_MAX_TRIES_A_CAPTURE):
        try:
            if (capture := instrument.capture()) is not None:
                return capture
        except CorruptCaptureError as error:
            cause = str(error)
    raise InstrumentError(cause)


def _mean(captures: list[Capture]) -> Capture:
    assert not isinstance(captures[0], Stream | RadarScans)
    axis = axis_and_values(captures[0])[0]
    values = [axis_and_values(capture)[1] for capture in captures]
    return type(captures[0])(axis, np.mean([v for v in values if v.shape == values[0].shape], 0))
