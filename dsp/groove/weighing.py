"""How likely each of a few tags is, given all that a real capture leaves unknown.

Neighbouring gaps differ by only a few percent, and an echo, a milling error or a blunt pulse can
each imitate that. So every tag is allowed all of them, each at a price set by how usual it is.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dsp.arrays import Reals
from dsp.groove.matching import Matcher, levelled, slides
from dsp.groove.model import Model, Tags

_DEPTH_SD, _DEPTH_NUDGE = 0.02, 0.02
_BLUR, _BLUR_SD = 1.2, 0.7  # how far in time a pulse may be smeared, and how much of it
_ECHO_SD, _ECHO_ODDS, _ECHO_DELAYS = 0.1, 0.15, (3, 64)
_MODEL_ERROR = 0.02  # of the signal: evidence stops growing as the noise falls below this
_SIGNAL_TOP = 0.2  # in c/w; what lies above it in a residual is taken as noise
# Misfit lies in the signal's band, and misleads as white noise of this many times its power.
IN_BAND = 6.0


@dataclass(frozen=True, eq=False)
class Weighing:
    """Arrays cover `window` of the record. Powers are mean squares of one sample."""

    tags: Tags
    evidence: Reals  # (tags,): log likelihoods
    fitted: Reals  # (tags, channels, samples)
    measured: Reals  # (channels, samples)
    window: slice
    followed: float  # for how long after the pulse the record runs
    signal: float  # the power of the best fit,
    residual: float  # of what that leaves,
    noise: float  # and of the white noise in this
    misfit: float  # the residual beyond the noise, as a share of the signal's rms; at the least
    doubt: float  # the power of the white noise that the evidence allows for
    # What the best tag's fit makes of the unknowns. Times are in w/c.
    depths: Reals = field(default_factory=lambda: np.empty(0))
    arrival: float = 0.0  # of the first groove's response, on the record's own axis
    echo_ratio: float = 0.0  # the echo's amplitude over the response's; 0 if none was found
    echo_delay: float = 0.0

    @property
    def best(self) -> int:
        return int(self.evidence.argmax())


def weigh(matcher: Matcher, model: Model, tags: Tags) -> Weighing:
    """The unknowns are linearised about the first tag, which should be the likeliest."""
    count, volts = len(tags), matcher.record.volts
    window, part, curves, slopes, changes, echoes, lags = _curves(matcher, model, tags)
    measured = levelled(volts[:, window])
    gain, residuals = _fit_gain_and_delay(measured.astype(np.float32).ravel(), curves, slopes)
    signal = gain**2 * _power(curves[0])
    roughness = residuals[0, 2:] - 2 * residuals[0, 1:-1] + residuals[0, :-2]
    assumed = _power(roughness) / 6 + _MODEL_ERROR**2 * signal  # a first guess at the noise

    # Each row is the effect of one unknown at its usual size, and is taken out as far as the
    # noise warrants.
    offsets = np.eye(len(volts)).repeat(measured.shape[1], axis=1)
    unknowns = np.concatenate([gain * curves[:1], gain * slopes[:1], gain * changes, offsets])
    gram = unknowns @ unknowns.T + assumed * np.eye(len(unknowns))
    inverse = np.linalg.inv(gram)
    spread = inverse @ unknowns
    left = residuals - (residuals @ unknowns.T) @ spread
    evidence = -np.vecdot(left, residuals) / (2 * assumed)

    # An echo's delay is not linear, so each is tried, and their odds are averaged.
    echoes *= _ECHO_SD * gain
    shared = echoes @ unknowns.astype(np.float32).T
    sizes = np.maximum(np.vecdot(echoes, echoes) - np.vecdot(shared @ inverse, shared), 0) + assumed
    overlaps = left.astype(np.float32) @ echoes.T
    odds = overlaps**2 / (2 * assumed * sizes) - np.log(sizes / assumed) / 2
    likeliest = np.arange(count), odds.argmax(axis=1)
    shares = np.exp(np.maximum(odds - odds[likeliest][:, None], -50)).sum(axis=1)
    with_echo = odds[likeliest] + np.log(_ECHO_ODDS / len(echoes) * shares)
    evidence += np.logaddexp(0, with_echo)
    delay = likeliest[1]
    heard = (with_echo > 0) * overlaps[likeliest] / sizes[delay]
    left -= heard[:, None] * (echoes[delay] - shared[delay] @ spread)

    fitted = measured - left.reshape(count, *measured.shape)
    best = evidence.argmax()
    signal, residual = _power(fitted[best]), _power(left[best])
    noise, uncertainty = _noise(left[best], len(volts), model.interval)
    excess = max(residual - noise - uncertainty, 0)
    doubt = residual + _MODEL_ERROR**2 * signal + IN_BAND * max(excess - uncertainty, 0)

    # The errors of depth, in standard deviations, follow the rows of gain, delay and blur.
    grooves, record = model.setup.grooves, matcher.record
    echo, echo_size = int(delay[best]), float(heard[best])
    depth_errors = spread[4 : 4 + grooves] @ (residuals[best] - echo_size * echoes[echo])
    return Weighing(
        tags=tags,
        evidence=evidence * (assumed / doubt),
        fitted=fitted,
        measured=measured,
        window=window,
        followed=float(model.time[part.stop - 1]),
        signal=signal,
        residual=residual,
        noise=noise,
        misfit=math.sqrt(excess / signal),
        doubt=doubt,
        depths=tags[best, 0, :grooves] + _DEPTH_SD * depth_errors,
        arrival=float(record.start + lags[best] * model.interval - model.time[0]),
        echo_ratio=_ECHO_SD * echo_size,
        echo_delay=_echo_delay(echo, model.interval) if echo_size else 0.0,
    )


class _Curves(NamedTuple):
    """Lined up with the record. Each row is one channel after another."""

    window: slice  # of the record
    part: slice  # the same samples, of the model's times
    responses: Reals  # a row for each tag
    slopes: Reals  # their derivatives in time
    changes: Reals  # to the first response, from a usual blur or error of depth
    echoes: Reals  # the first response again, at delays at most half a sample apart
    lags: Reals  # where in the record each tag's response begins, in samples


def _curves(matcher: Matcher, model: Model, tags: Tags) -> _Curves:
    count, grooves, length = len(tags), model.setup.grooves, model.time.size
    nudged = tags[:1].repeat(grooves, axis=0)
    nudged[:, 0] += _DEPTH_NUDGE * np.eye(grooves, tags.shape[2])
    solved = model.spectra(np.concatenate([tags, nudged]))
    lags = matcher.match(model.render(solved[:count])).lag
    origin = round(float(lags[0]))
    window = slice(max(origin, 0), min(origin + length, matcher.record.volts.shape[1]))
    part = slice(window.start - origin, window.stop - origin)

    phases, soonest, latest = _echo_grid(model.interval)
    later = lags[0] + np.arange(phases) / phases
    delays = model.delay((np.concatenate([lags, later]) - origin) * model.interval)[:, None]
    spectra, first = solved[:count] * delays[:count], solved[:1] * delays[count:]
    blurred = first[:1] * (_BLUR_SD * (np.exp((model.s * _BLUR) ** 2 / 2) - 1))
    deeper = (solved[count:] * delays[0] - first[0]) * (_DEPTH_SD / _DEPTH_NUDGE)
    parts = [spectra, spectra * model.s, blurred, blurred * model.s, deeper, first]
    rendered = model.render(np.concatenate(parts))
    rows = rendered[:-phases, :, part].reshape(len(rendered) - phases, -1)

    padded = np.zeros((phases, model.setup.channels, latest + length), np.float32)
    padded[..., latest:] = rendered[-phases:]
    echoes = slides(padded, length)[:, :, : latest - soonest + 1, part].swapaxes(1, 2)
    responses, slopes, changes = rows[:count], rows[count : 2 * count], rows[2 * count :]
    echoes = echoes.reshape(-1, rows.shape[1])
    return _Curves(window, part, responses, slopes, changes, echoes, lags)


def _echo_grid(interval: float) -> tuple[int, int, int]:
    """How many delays are tried within a sample, and the first and last delay in samples."""
    soonest, latest = _ECHO_DELAYS
    return 2 * max(round(interval + 0.2), 1), round(soonest / interval), round(latest / interval)


def _echo_delay(row: int, interval: float) -> float:
    """Of a row of `_Curves.echoes`: for each fraction of a sample, they run from the latest."""
    phases, soonest, latest = _echo_grid(interval)
    phase, earlier = divmod(row, latest - soonest + 1)
    return (latest - earlier + phase / phases) * interval


def _power(values: Reals) -> float:
    return float(np.vdot(values, values)) / values.size + 1e-12


def _fit_gain_and_delay(measured: Reals, curves: Reals, slopes: Reals) -> tuple[float, Reals]:
    """The first curve's gain, and every curve's residual."""
    energy = np.vecdot(curves, curves) + 1e-20
    slopes = slopes - (np.vecdot(slopes, curves) / energy)[:, None] * curves
    gains = curves @ measured / energy
    shifts = slopes @ measured / (np.vecdot(slopes, slopes) + 1e-20)
    return float(gains[0]), measured - gains[:, None] * curves - shifts[:, None] * slopes


def _noise(residual: Reals, channels: int, interval: float) -> tuple[float, float]:
    """The white noise's power, and the standard error of the residual's power beyond it."""
    samples = residual.size // channels
    size = 1 << samples.bit_length()
    below = min(2 * _SIGNAL_TOP * interval, 0.7)
    spectrum = np.fft.rfft(residual.reshape(channels, -1), size)[:, int(below * size / 2) :]
    noise = float(np.vdot(spectrum, spectrum).real) / (spectrum.size * samples)
    return noise, noise * math.sqrt(2 * below / ((1 - below) * residual.size))
