"""One load going by the radar, recorded at once and not in real time."""

import math

import numpy as np

from dsp.capture import RadarScans
from dsp.errors import InputError
from firmware_sim.dock.passage import PassageTarget
from firmware_sim.dock.scans.radio import Radio
from firmware_sim.dock.scans.receiver import take_scans

SETTLED_S = 60.0
_EMPTY_BEFORE_S, _EMPTY_AFTER_S = 0.5, 0.1
_MAX_SAMPLES = 20_000_000
_DAY_S = 86_400


def record_scans(
    passage: PassageTarget,
    radio: Radio,
    rng: np.random.Generator,
    dropped_share: float = 0.0,
    running_s: float = SETTLED_S,
    noise_gain: float = 1.0,
) -> RadarScans:
    """Raw, at any time of day, from a radar that has been scanning for `running_s`."""
    load, plan = passage.load, radio.plan
    duration_s = _EMPTY_BEFORE_S + (load.track.duration_s if load else 0) + _EMPTY_AFTER_S
    if duration_s / radio.period_s * plan.samples > _MAX_SAMPLES:
        raise InputError(
            f"the passage would have over {_MAX_SAMPLES:,} samples: "
            "shorten the halt or raise the speed"
        )
    time_s = radio.period_s * np.arange(math.ceil(duration_s / radio.period_s), dtype=float)
    time_s = time_s[(rng.random(time_s.size) >= dropped_share) | (time_s == 0)]
    clock_s = rng.uniform(0, _DAY_S)
    scene = [(load, clock_s + _EMPTY_BEFORE_S)] if load else []
    counts = take_scans(
        passage.door, radio, scene, clock_s + time_s, clock_s - running_s, rng, noise_gain
    )
    return RadarScans(time_s, counts, plan.start_ps, plan.integration_index)
