"""A matched filter that knows neither gain, polarity nor delay.

At each lag, the best gain lets a response h explain (h . v)^2 / (h . h) of the record v's energy.
"""

import math
from typing import NamedTuple

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.groove.model import ForwardModel
from dsp.groove.record import Record
from dsp.sliding import slides

_ONSET_UNCERTAINTY = 26  # either way: the first echo of a deep groove outweighs the pulse itself
_DECAY_TIME = 40  # of the ringing's power
_NEIGHBOURS = np.array([[-1], [0], [1]])
_MIN_COVER = 1e-4  # of a response's energy: keeps a lag that misses the record from dividing by 0
_RANK_LOSS = 3e-3  # of a codebook's energy


class Match(NamedTuple):
    explained: Reals  # the energy that each response accounts for
    lag: Reals  # where in the record its first sample lies, in samples and fractions


class Codebook:
    """Many responses as mixtures of their principal components: several times cheaper to match."""

    def __init__(self, responses: Reals) -> None:
        flat = responses.reshape(len(responses), -1)
        energies, directions = np.linalg.eigh(flat.T @ flat)
        self.basis = directions[:, np.cumsum(energies) > _RANK_LOSS * energies.sum()].copy()
        self.mixtures = self.basis.T @ flat.T  # (rank, tags)
        kept = (self.basis @ self.mixtures).reshape(*responses.shape[1:], -1)
        self.energy_before = np.insert((kept**2).sum(axis=0).cumsum(axis=0), 0, 0, axis=0)


class Matcher:
    """Holds the record at every likely lag, so that matching is one matrix product."""

    def __init__(self, record: Record, model: ForwardModel) -> None:
        self.record = record
        volts = levelled(record.volts)
        length, setup = model.time.size, model.setup
        max_lag = math.ceil(
            (_ONSET_UNCERTAINTY + abs(setup.slant) * setup.longest_tag) / record.interval
        )
        onset = _onset(volts, record.interval)
        self._first = first = onset + round(model.time[0] / record.interval) - max_lag
        # A last row marks what the record covers: only that counts towards a response's energy.
        near = np.zeros((len(volts) + 1, length + 2 * max_lag), np.float32)
        seen = volts[:, max(first, 0) : first + near.shape[1]]
        self._span = start, stop = max(-first, 0), max(-first, 0) + seen.shape[1]
        near[:-1, start:stop], near[-1, start:stop] = seen, 1
        lagged = slides(near, 2 * max_lag + 1).copy()  # (rows, samples, lags)
        self._channels, self._covered = lagged[:-1], lagged[-1] + np.float32(_MIN_COVER)
        self._joined = self._channels.reshape(-1, lagged.shape[2])

    def match(self, responses: Reals) -> Match:
        """`responses` is (tags, channels, samples)."""
        correlations = responses.reshape(len(responses), -1) @ self._joined
        power = np.einsum("tcs,tcs->ts", responses, responses)
        return self._peaks(correlations**2 / (power @ self._covered))

    def match_channel(self, channel: int, responses: Reals) -> Match:
        """`responses` is (tags, samples)."""
        correlations = responses @ self._channels[channel]
        return self._peaks(correlations**2 / (responses**2 @ self._covered))

    def best_of(self, codebook: Codebook, count: int) -> Integers:
        """The places in the codebook of the `count` best matches, in order."""
        explained = (self._joined.T @ codebook.basis) @ codebook.mixtures
        explained *= explained
        # At each lag, divide by the energy of that part of the response which the record covers.
        lags, before = np.arange(len(explained)), codebook.energy_before
        start, stop = (before.take(edge - lags, axis=0, mode="clip") for edge in self._span)
        stop -= start
        stop += _MIN_COVER * before[-1]
        explained /= stop
        near = explained.max(axis=0).argpartition(-4 * count)[-4 * count :]
        return np.asarray(near[(-self._peaks(explained.T[near]).explained).argsort()[:count]])

    def _peaks(self, explained: Reals) -> Match:
        """Parabolic interpolation of each row's peak, in amplitude."""
        peak = explained[:, 1:-1].argmax(axis=1) + 1
        before, at, after = np.sqrt(explained[np.arange(len(peak)), peak + _NEIGHBOURS])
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
    # Its power, correlated with a decaying exponential, peaks where the ringing starts.
    decay = np.exp(np.arange(0, -2.5, -interval / _DECAY_TIME))
    ahead = np.correlate(np.square(wave).sum(axis=0), decay, "full")[decay.size - 1 :]
    return int(ahead.argmax()) - round(6 / interval)
