"""A matched filter that knows neither gain, polarity nor delay."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.arrays import Reals
from dsp.groove.model import Model
from dsp.groove.record import Record

_ONSET_DOUBT = 26  # either way: the first echo of a deep groove outweighs the pulse itself
_FADING = 40


class Match(NamedTuple):
    explained: Reals  # the energy that each response accounts for
    lag: Reals  # where in the record its first sample lies, in samples and fractions


class Matcher:
    """Holds the record at every likely lag, so that matching is one matrix product."""

    def __init__(self, record: Record, model: Model) -> None:
        self.record = record
        volts = record.volts - record.volts.mean(axis=1, keepdims=True)
        length, setup = model.time.size, model.setup
        doubt = math.ceil((_ONSET_DOUBT + abs(setup.slant) * setup.longest_tag) / record.interval)
        self._first = _onset(volts, record.interval) - int(np.sum(model.time < 0)) - doubt
        index = self._first + np.arange(length + 2 * doubt)
        inside = ((index >= 0) & (index < volts.shape[1])).astype(np.float32)
        near = volts.take(index, axis=1, mode="clip").astype(np.float32) * inside
        self._shifted = sliding_window_view(near, length, axis=1).swapaxes(1, 2).copy()
        self._covered = sliding_window_view(inside, length).T.copy()

    def match(self, responses: Reals) -> Match:
        """`responses` is (tags, channels, samples)."""
        shifted = self._shifted.reshape(-1, self._shifted.shape[2])
        power = np.einsum("tcs,tcs->ts", responses, responses)
        return self._peaks(responses.reshape(len(responses), -1) @ shifted, power)

    def match_channel(self, channel: int, responses: Reals) -> Match:
        """`responses` is (tags, samples)."""
        return self._peaks(responses @ self._shifted[channel], responses**2)

    def _peaks(self, products: Reals, power: Reals) -> Match:
        # Only what falls within the record counts towards a response's energy.
        energy = power @ self._covered
        energy += 1e-4 * power.sum(axis=1, keepdims=True)
        heights = np.abs(products, out=products)
        heights /= np.sqrt(energy, out=energy)
        tags, lags = heights.shape
        peak = heights[:, 1:-1].argmax(axis=1) + 1
        place = np.arange(tags) * lags + peak
        before, at, after = heights.reshape(-1)[place + np.array([[-1], [0], [1]])]
        bend = np.maximum(2 * at - before - after, np.abs(after - before)) + 1e-20
        shift = (after - before) / (2 * bend)
        return Match((at + shift * (after - before) / 4) ** 2, self._first + peak + shift)


def _onset(volts: Reals, interval: float) -> int:
    """Roughly where a burst that then fades begins, in samples."""
    reach = max(round(2.5 / interval), 1)
    running = np.cumsum(volts, axis=1)
    # One period of a square wave: a cheap pass band about the grooves' ringing.
    wave = 2 * running[:, reach:-reach] - running[:, 2 * reach :] - running[:, : -2 * reach]
    power = (wave**2).sum(axis=0)
    fading = np.exp(-np.arange(0, 2.5 * _FADING, interval) / _FADING)
    ahead = np.correlate(np.concatenate([power, np.zeros(fading.size - 1)]), fading)
    return int(ahead.argmax()) - round(6 / interval)
