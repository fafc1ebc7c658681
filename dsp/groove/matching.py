"""A matched filter that knows neither gain, polarity nor delay."""

import math
from typing import NamedTuple

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.groove.model import Model
from dsp.groove.record import Record

_ONSET_DOUBT = 26  # either way: the first echo of a deep groove outweighs the pulse itself
_FADING = 40
_AROUND = np.array([[-1], [0], [1]])
_LEAST_COVER = 1e-4
_RANK_LOSS = 3e-3  # of a codebook's energy


class Match(NamedTuple):
    explained: Reals  # the energy that each response accounts for
    lag: Reals  # where in the record its first sample lies, in samples and fractions


class Codebook:
    """Many responses as mixtures of a few, which makes matching them several times cheaper."""

    def __init__(self, responses: Reals) -> None:
        flat = responses.reshape(len(responses), -1)
        energies, directions = np.linalg.eigh(flat.T @ flat)
        self.basis = directions[:, np.cumsum(energies) > _RANK_LOSS * energies.sum()].copy()
        self.mixtures = self.basis.T @ flat.T  # (rank, tags)
        kept = (self.basis @ self.mixtures).reshape(*responses.shape[1:], -1)
        self.energy_before = np.insert((kept**2).sum(axis=0).cumsum(axis=0), 0, 0, axis=0)


def slides(rows: Reals, length: int) -> Reals:
    """As sliding_window_view along the last axis of a contiguous array, but far quicker to make."""
    shape = (*rows.shape[:-1], rows.shape[-1] - length + 1, length)
    return np.ndarray(shape, rows.dtype, rows, strides=(*rows.strides, rows.itemsize))


class Matcher:
    """Holds the record at every likely lag, so that matching is one matrix product."""

    def __init__(self, record: Record, model: Model) -> None:
        self.record = record
        volts = levelled(record.volts)
        length, setup = model.time.size, model.setup
        doubt = math.ceil((_ONSET_DOUBT + abs(setup.slant) * setup.longest_tag) / record.interval)
        onset = _onset(volts, record.interval)
        self._first = first = onset + round(model.time[0] / record.interval) - doubt
        # A last row marks what the record covers: only that counts towards a response's energy.
        near = np.zeros((len(volts) + 1, length + 2 * doubt), np.float32)
        seen = volts[:, max(first, 0) : first + near.shape[1]]
        self._span = start, stop = max(-first, 0), max(-first, 0) + seen.shape[1]
        near[:-1, start:stop], near[-1, start:stop] = seen, 1
        lagged = slides(near, 2 * doubt + 1).copy()  # (rows, samples, lags)
        self._channels, self._covered = lagged[:-1], lagged[-1] + np.float32(_LEAST_COVER)
        self._joined = self._channels.reshape(-1, lagged.shape[2])

    def match(self, responses: Reals) -> Match:
        """`responses` is (tags, channels, samples)."""
        products = responses.reshape(len(responses), -1) @ self._joined
        return self._peaks(products**2 / (np.square(responses).sum(axis=1) @ self._covered))

    def match_channel(self, channel: int, responses: Reals) -> Match:
        """`responses` is (tags, samples)."""
        products = responses @ self._channels[channel]
        return self._peaks(products**2 / (responses**2 @ self._covered))

    def best_of(self, codebook: Codebook, count: int) -> Integers:
        """The places in the codebook of the `count` best matches, in order."""
        explained = np.square((self._joined.T @ codebook.basis) @ codebook.mixtures)
        lags, before = np.arange(len(explained)), codebook.energy_before
        start, stop = (before.take(edge - lags, axis=0, mode="clip") for edge in self._span)
        stop -= start
        stop += _LEAST_COVER * before[-1]
        explained /= stop
        near = explained.max(axis=0).argpartition(-4 * count)[-4 * count :]
        return np.asarray(near[(-self._peaks(explained.T[near]).explained).argsort()[:count]])

    def _peaks(self, explained: Reals) -> Match:
        """The top of a parabola through each row's highest point."""
        peak = explained[:, 1:-1].argmax(axis=1) + 1
        before, at, after = np.sqrt(explained[np.arange(len(peak)), peak + _AROUND])
        slope = after - before
        shift = slope / (2 * np.maximum(2 * at - before - after, np.abs(slope)) + 1e-20)
        return Match((at + shift * slope / 4) ** 2, self._first + peak + shift)


def levelled(volts: Reals) -> Reals:
    """Samplers have offsets, so no channel's mean counts."""
    return np.asarray(volts - volts.sum(axis=-1, keepdims=True) / volts.shape[-1])


def _onset(volts: Reals, interval: float) -> int:
    """Roughly where a burst that then fades begins, in samples."""
    reach = max(round(2.5 / interval), 1)
    running = volts.cumsum(axis=1)
    # One period of a square wave: a cheap pass band about the grooves' ringing.
    wave = 2 * running[:, reach:-reach] - running[:, 2 * reach :] - running[:, : -2 * reach]
    fading = np.exp(np.arange(0, -2.5, -interval / _FADING))
    ahead = np.correlate(np.square(wave).sum(axis=0), fading, "full")[fading.size - 1 :]
    return int(ahead.argmax()) - round(6 / interval)
