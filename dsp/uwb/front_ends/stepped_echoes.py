"""An analyser's sweeps less the empty door, with holes and Wi-Fi bursts interpolated."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.arrays import Complexes, Reals
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.sweeps import Flags, S21Sweeps

EMPTY_SWEEPS = 9  # a passage begins with at least this many sweeps of the empty door
_NOISE_NEIGHBOURS = 3  # each way; few enough to follow an analyser's change of band
_MIN_NOISE = 1e-3  # rms, against the strongest echoes: nothing is modelled better than this
_BURST_SIGMAS = 4.0
_WIFI_FROM_HZ = 5.1e9
_MAX_INTERPOLATED_SHARE = 0.5


def background_of(sweeps: S21Sweeps) -> tuple[Complexes, Reals]:
    """The median of these sweeps, and the noise variance about it, by frequency."""
    parts = np.array([sweeps.s21.real, sweeps.s21.imag])
    real, imaginary = _median(parts, sweeps.missing)
    background = (real + 1j * imaginary).astype(np.complex64)
    # The median of |noise|^2 is ln 2 of its mean, and no burst moves it.
    power = _median(np.abs(sweeps.s21 - background) ** 2, sweeps.missing) / np.log(2)
    padded = np.pad(power, _NOISE_NEIGHBOURS, "reflect")
    log_power = np.log(sliding_window_view(padded, 2 * _NOISE_NEIGHBOURS + 1) + 1e-20)
    return background, np.asarray(1.25 * np.exp(np.median(log_power, axis=1)))


def _median(values: Reals, missing: Flags) -> Reals:
    """Down the sweeps, without the missing points; 0 where all are missing."""
    ordered = np.sort(np.where(missing, np.inf, values), axis=-2)
    count, column = (~missing).sum(axis=0), np.arange(missing.shape[1])
    middle = ordered[..., np.maximum(count - 1, 0) // 2, column] + ordered[..., count // 2, column]
    return np.where(count > 0, middle / 2, 0)


def echoes_of(sweeps: S21Sweeps) -> Echoes:
    empty = sweeps[:EMPTY_SWEEPS]
    background, noise_variance = background_of(empty)
    missing = sweeps.missing | empty.missing.all(axis=0)
    s21 = np.where(missing, 0, sweeps.s21 - background)
    power = np.abs(s21) ** 2
    noise_variance = noise_variance + _MIN_NOISE**2 * power.mean(axis=1).max()
    envelope = _envelope(power.mean(axis=0) + noise_variance)
    flattened = np.asarray(s21 / envelope, np.complex64)
    filled = _interpolated(flattened, missing, noise_variance / envelope**2, sweeps.frequency_hz)
    return Echoes(replace(sweeps, s21=filled * envelope, missing=missing), noise_variance, envelope)


def _envelope(power: Reals) -> Reals:
    across = np.linspace(-1, 1, power.size)
    smooth = np.exp(np.polyval(np.polyfit(across, np.log(power), 2), across))
    return np.asarray(np.sqrt(smooth / smooth.mean()), np.float32)


def _interpolated(
    s21: Complexes, missing: Flags, noise_variance: Reals, frequency_hz: Reals
) -> Complexes:
    """Each hole and burst replaced by what the rest of its sweep predicts (kriging).

    Echoes fill only some delays, so neighbouring points say much of each other. A hole left at
    zero would spread the load's strong echoes over the code's weak ones.
    """
    axis, bad = delay_axis(frequency_hz), missing
    for done in range(4 if missing.sum() > frequency_hz.size else 3):
        power = np.mean(np.abs(s21) ** 2, axis=1)
        busy = np.argsort(power)[-64:]
        profile = axis.profile(s21[busy]).mean(axis=0)
        precision = np.linalg.inv(axis.covariance(profile) + np.diag(noise_variance))
        precision = precision.astype(np.complex64)
        if done:
            bad = bad | _bursts(s21, precision, frequency_hz)
        s21 = _predicted(s21, bad, precision)
    return s21


def _bursts(s21: Complexes, precision: Complexes, frequency_hz: Reals) -> Flags:
    """In each sweep, the point that lies furthest from what the others predict, if it is far."""
    variance = 1 / precision.diagonal().real
    error = np.abs(s21 @ precision.T * variance) ** 2
    surprise = error / variance
    usual = np.maximum(np.median(surprise, axis=1, keepdims=True) / np.log(2), 0.3)
    # A tag's sharp resonances are surprising too, and so are the band's ends. Away from Wi-Fi a
    # burst must therefore far outshine the points beside it.
    power = np.pad(np.abs(s21) ** 2, [(0, 0), (2, 2)], "reflect")
    nearby = power[:, :-4] + power[:, 1:-3] + power[:, 3:-1] + power[:, 4:]
    surprise *= (frequency_hz > _WIFI_FROM_HZ) | (error > 4 * nearby)
    worst = surprise.max(axis=1, keepdims=True)
    return np.asarray((surprise > _BURST_SIGMAS**2 * usual) & (surprise > 0.7 * worst))


def _predicted(s21: Complexes, bad: Flags, precision: Complexes) -> Complexes:
    """The Gaussian conditional mean of the bad points, for sweeps with equal numbers at once."""
    counts, s21 = bad.sum(axis=1), s21.copy()
    max_count = _MAX_INTERPOLATED_SHARE * bad.shape[1] + 8
    for count in np.unique(counts[(counts > 0) & (counts <= max_count)]):
        rows = np.flatnonzero(counts == count)
        places = np.nonzero(bad[rows])[1].reshape(-1, count)
        pull = np.take_along_axis(s21[rows] @ precision.T, places, axis=1)
        among = precision[places[:, :, None], places[:, None, :]]
        s21[rows[:, None], places] -= np.linalg.solve(among, pull[..., None])[..., 0]
    return s21
