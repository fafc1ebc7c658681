"""A radar's passage as range profiles: the complex echo by sweep and range."""

from dataclasses import replace

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import LIGHT_M_S
from dsp.phasors import phasor
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.radar.doppler import RadialSpeed, radial_speed_of
from dsp.uwb.imaging.smoothing import blurring, power_of, running_mean

BINS = 64
_KAISER_BETA = 6.0  # a mast may echo 40 dB more strongly than the code beside it
_EMPTY_S = 0.3
_OCCUPIED_OVER_NOISE = 100.0
_MIN_RANGE_M = 0.25
_FIRST_ECHO_SHARE = 0.1  # of the strongest echo's power


class RangeProfiles:
    """`values` is (sweeps, bins). The load's shadow on the room's echoes has been taken out.

    Bin 0 is at the antennas, and a bin's range is that of an echo with no delay line.
    """

    def __init__(self, echoes: Echoes, link: LinkModel) -> None:
        sweeps = echoes.sweeps
        self.frequency_hz = sweeps.frequency_hz[0] + link.plan.step_hz * np.arange(BINS)
        self.bin_s = 1 / (BINS * link.plan.step_hz)
        self.range_m: Reals = LIGHT_M_S / 2 * self.bin_s * np.arange(BINS)
        window = np.kaiser(sweeps.frequency_hz.size, _KAISER_BETA).astype(np.float32)
        window /= window.sum()
        from_face = window * phasor(-2 * np.pi * sweeps.frequency_hz * link.lead_s)
        turns = np.outer(np.arange(window.size), np.arange(BINS)) % BINS / BINS
        transform = from_face[:, None] * phasor(2 * np.pi * turns)
        code_energy = BINS * np.sum(power_of(link.usual_echo * window))
        # In one bin, of a usual tag at 1 m.
        self.code_power = float(code_energy * self.bin_s / link.tag_format.code_s)

        self.values: Complexes = sweeps.s21 @ transform
        # Near the antennas the direct path's jitter outweighs the receiver's own noise.
        empty = self.values[: max(round(_EMPTY_S / sweeps.sweep_s), 3)]
        # The median power of a difference of two noises is 2 ln 2, or 1.39, times the mean of one.
        jitter = np.median(power_of(np.diff(empty, axis=0)), axis=0) @ blurring(BINS, 1) / 1.39
        self.noise_power = np.maximum(jitter, np.float32(echoes.noise_variance @ window**2))
        self.in_window = used = (self.range_m > _MIN_RANGE_M) & (self.range_m < self.range_m[-3])
        self.echoes = echoes
        if echoes.room is not None:
            room = echoes.room @ transform
            hidden = _hidden_share(self.values, room)[:, None]
            self.values += hidden * room
            self.echoes = replace(echoes, sweeps=sweeps.with_s21(sweeps.s21 + hidden * echoes.room))
        self.doppler: RadialSpeed = radial_speed_of(
            self.values[:, used], self.noise_power[used], sweeps
        )
        self.power: Reals = power_of(self.values)
        clear = self.power[:, used] > _OCCUPIED_OVER_NOISE * self.noise_power[used]
        self.occupied = clear.any(axis=1)
        peaks = (running_mean(self.power, 3).max(axis=0) - 10 * self.noise_power) * used
        self.load_range_m = float(self.range_m[np.argmax(peaks > _FIRST_ECHO_SHARE * peaks.max())])


def _hidden_share(values: Complexes, room: Complexes) -> Reals:
    """How much of the room's echo the load hides in each sweep, from 0 to 1.

    The empty door has been subtracted, so the hidden share shows as the room's echo inverted. It
    changes while a tag is in view, so no fixed filter would take it out.
    """
    room_power, blur = power_of(room), blurring(BINS, 1.2)
    hidden = np.zeros(len(values), np.float32)
    for _ in range(2):
        residual = running_mean(power_of(values + hidden[:, None] * room) @ blur, 2)
        weights = 1 / (residual + 0.01 * room_power.mean() + 1e-20)
        seen = running_mean(((values * room.conj()).real * weights).sum(axis=1), 1, passes=2)
        whole = running_mean(weights @ room_power, 1, passes=2)
        hidden = np.clip(-seen / (whole + 0.3), 0, 1)
    return hidden
