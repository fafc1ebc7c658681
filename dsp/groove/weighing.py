"""How likely each of a few tags is, given all that a real capture leaves unknown.

Neighbouring gaps differ by only a few percent, and an echo, a milling error or a blunt pulse can
each imitate that. So these are nuisance parameters with Gaussian priors, and each tag's marginal
likelihood is worked out with them integrated away.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.groove.matching import Matcher, levelled
from dsp.groove.model import ForwardModel, Tags
from dsp.sliding import slides

_DEPTH_SD = 0.02  # the milling error
_DEPTH_STEP = 0.02  # for the derivative by depth, which is a finite difference
_BLUR, _BLUR_SD = 1.2, 0.7  # how far in time a pulse may be smeared, and how much of it
_ECHO_SD = 0.1  # a multipath echo's amplitude, over the response's
_ECHO_ODDS = 0.15  # the prior odds that there is one
_ECHO_DELAYS = 3, 64  # its earliest and latest
_MODEL_ERROR = 0.02  # of the signal: evidence stops growing as the noise falls below this
_SIGNAL_TOP = 0.2  # in c/w; what lies above it in a residual is taken as noise
# Misfit lies in the signal's band, and misleads as white noise of this many times its power.
IN_BAND = 6.0


@dataclass(frozen=True, eq=False)
class Weighing:
    """Arrays cover `window` of the record. Powers are mean squares of one sample."""

    tags: Tags
    evidence: Reals  # (tags,): marginal log-likelihoods, up to a constant
    fitted: Reals  # (tags, channels, samples)
    measured: Reals  # (channels, samples)
    window: slice
    followed: float  # for how long after the pulse the record runs
    signal: float  # the power of the best fit
    residual: float  # the power of what that fit leaves
    noise: float  # the power of the white noise in the residual
    misfit: float  # a lower bound on the residual beyond the noise, as a share of the signal's rms
    doubt: float  # the effective noise variance behind `evidence`: noise and model error
    # What the best tag's fit makes of the unknowns. Times are in w/c.
    depths: Reals = field(default_factory=lambda: np.empty(0))
    arrival: float = 0.0  # of the first groove's response, on the record's own axis
    echo_ratio: float = 0.0  # the echo's amplitude over the response's; 0 if none was found
    echo_delay: float = 0.0

    @property
    def best(self) -> int:
        return int(self.evidence.argmax())


def weigh(matcher: Matcher, model: ForwardModel, tags: Tags) -> Weighing:
    """The unknowns are linearised about the first tag, which should be the likeliest."""
    count, volts = len(tags), matcher.record.volts
    window, part, curves, slopes, changes, echoes, lags = _curves(matcher, model, tags)
    measured = levelled(volts[:, window])
    gain, residuals = _fit_gain_and_delay(measured.astype(np.float32).ravel(), curves, slopes)
    signal = gain**2 * _power(curves[0])
    # A first estimate: second differences leave little signal, and 6 times the noise variance.
    second_difference = residuals[0, 2:] - 2 * residuals[0, 1:-1] + residuals[0, :-2]
    noise_variance = _power(second_difference) / 6 + _MODEL_ERROR**2 * signal

    # Each row of U is the effect of one standard deviation of a nuisance parameter: gain, delay,
    # blur, depths and offsets. With noise variance N, a residual r has the covariance N I + U'U,
    # so by the Woodbury identity its log-likelihood is -r . (r - U'(U U' + N I)^-1 U r) / 2N.
    offsets = _offset_rows(*measured.shape)
    nuisance = np.concatenate([gain * curves[:1], gain * slopes[:1], gain * changes, offsets])
    gram = nuisance @ nuisance.T
    gram.flat[:: len(gram) + 1] += noise_variance
    inverse = np.linalg.inv(gram)
    estimator = inverse @ nuisance
    unexplained = residuals - (residuals @ nuisance.T) @ estimator
    log_likelihoods = -np.vecdot(unexplained, residuals) / (2 * noise_variance)

    # An echo is one more such row, e, but is not linear in its delay. So each delay gets its
    # log-likelihood ratio against no echo, c^2 / (2 N E) - ln(E / N) / 2, and the ratios are
    # averaged. Here c is e . r and E is e . e + N, both after U has taken its part.
    echoes *= _ECHO_SD * gain
    echo_overlaps = echoes @ nuisance.astype(np.float32).T
    absorbed = np.vecdot(echo_overlaps @ inverse, echo_overlaps)
    echo_energies = np.maximum(np.vecdot(echoes, echoes) - absorbed, 0) + noise_variance
    correlations = unexplained.astype(np.float32) @ echoes.T
    echo_llrs = (
        correlations**2 / (2 * noise_variance * echo_energies)
        - np.log(echo_energies / noise_variance) / 2
    )
    likeliest = np.arange(count), echo_llrs.argmax(axis=1)
    behind = (echo_llrs - echo_llrs[likeliest][:, None]).astype(np.float32)
    relative_odds = np.exp(np.maximum(behind, -50)).sum(axis=1)
    echo_log_odds = echo_llrs[likeliest] + np.log(_ECHO_ODDS / len(echoes) * relative_odds)
    log_likelihoods += np.logaddexp(0, echo_log_odds)
    delay = likeliest[1]
    echo_amplitudes = (echo_log_odds > 0) * correlations[likeliest] / echo_energies[delay]
    unexplained -= echo_amplitudes[:, None] * (echoes[delay] - echo_overlaps[delay] @ estimator)

    # The best fit's residual gives a better variance, and the log-likelihoods are rescaled to it.
    fitted = measured - unexplained.reshape(count, *measured.shape)
    best = log_likelihoods.argmax()
    signal, residual = _power(fitted[best]), _power(unexplained[best])
    noise, standard_error = _noise_variance(unexplained[best], len(volts), model.interval)
    excess = max(residual - noise - standard_error, 0)
    effective_variance = (
        residual + _MODEL_ERROR**2 * signal + IN_BAND * max(excess - standard_error, 0)
    )

    # The errors of depth, in standard deviations, follow the rows of gain, delay and blur.
    grooves, record = model.setup.grooves, matcher.record
    echo, echo_size = int(delay[best]), float(echo_amplitudes[best])
    depth_errors = estimator[4 : 4 + grooves] @ (residuals[best] - echo_size * echoes[echo])
    return Weighing(
        tags=tags,
        evidence=log_likelihoods * (noise_variance / effective_variance),
        fitted=fitted,
        measured=measured,
        window=window,
        followed=float(model.time[part.stop - 1]),
        signal=signal,
        residual=residual,
        noise=noise,
        misfit=math.sqrt(excess / signal),
        doubt=effective_variance,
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


def _curves(matcher: Matcher, model: ForwardModel, tags: Tags) -> _Curves:
    count, grooves, length = len(tags), model.setup.grooves, model.time.size
    deepened = tags[:1].repeat(grooves, axis=0)
    deepened[:, 0] += _DEPTH_STEP * np.eye(grooves, tags.shape[2])
    solved = model.spectra(np.concatenate([tags, deepened]))
    lags = matcher.match(model.render(solved[:count])).lag
    origin = round(float(lags[0]))
    window = slice(max(origin, 0), min(origin + length, matcher.record.volts.shape[1]))
    part = slice(window.start - origin, window.stop - origin)

    phases, soonest, latest = _echo_grid(model.interval)
    later = lags[0] + np.arange(phases) / phases
    delays = model.delay((np.concatenate([lags, later]) - origin) * model.interval)[:, None]
    spectra, first = solved[:count] * delays[:count], solved[:1] * delays[count:]
    blurred = first[:1] * _blur_filter(model)
    deeper = (solved[count:] * delays[0] - first[0]) * (_DEPTH_SD / _DEPTH_STEP)
    parts = [spectra, spectra * model.s, blurred, blurred * model.s, deeper, first]
    rendered = model.render(np.concatenate(parts))
    rows = rendered[:-phases, :, part].reshape(len(rendered) - phases, -1)

    padded = np.zeros((phases, model.setup.channels, latest + length), np.float32)
    padded[..., latest:] = rendered[-phases:]
    echoes = slides(padded, length)[:, :, : latest - soonest + 1, part].swapaxes(1, 2)
    responses, slopes, changes = rows[:count], rows[count : 2 * count], rows[2 * count :]
    echoes = echoes.reshape(-1, rows.shape[1])
    return _Curves(window, part, responses, slopes, changes, echoes, lags)


@lru_cache(maxsize=4)
def _offset_rows(channels: int, samples: int) -> Reals:
    """A row for each channel, which is 1 on that channel's samples."""
    return np.eye(channels).repeat(samples, axis=1)


@lru_cache(maxsize=4)
def _blur_filter(model: ForwardModel) -> Complexes:
    """The change that a blunter pulse makes: a Gaussian low-pass filter, less 1."""
    return np.asarray(_BLUR_SD * (np.exp((model.s * _BLUR) ** 2 / 2) - 1))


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
    """Least squares, the delay to first order: the first curve's gain, and every residual."""
    energy = np.vecdot(curves, curves) + 1e-20
    slopes = slopes - (np.vecdot(slopes, curves) / energy)[:, None] * curves
    gains = curves @ measured / energy
    shifts = slopes @ measured / (np.vecdot(slopes, slopes) + 1e-20)
    return float(gains[0]), measured - gains[:, None] * curves - shifts[:, None] * slopes


def _noise_variance(residual: Reals, channels: int, interval: float) -> tuple[float, float]:
    """From the periodogram above the signal's band; with the standard error of what exceeds it."""
    samples = residual.size // channels
    size = 1 << samples.bit_length()
    below = min(2 * _SIGNAL_TOP * interval, 0.7)
    spectrum = np.fft.rfft(residual.reshape(channels, -1), size)[:, int(below * size / 2) :]
    noise = float(np.vdot(spectrum, spectrum).real) / (spectrum.size * samples)
    return noise, noise * math.sqrt(2 * below / ((1 - below) * residual.size))
