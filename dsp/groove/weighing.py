"""How likely each of a few tags is, given all that a real capture leaves unknown.

Neighbouring gaps differ by only a few percent, and an echo, a milling error or a blunt pulse can
each imitate that. So every tag is allowed all of them, each at a price set by how usual it is.
"""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.groove.matching import Matcher
from dsp.groove.model import Model, Tags

_DEPTH_SD, _DEPTH_NUDGE = 0.025, 0.02
_BLUR, _BLUR_SD = 1.2, 0.7  # how far in time a pulse may be smeared, and how much of it
_ECHO_SD, _ECHO_ODDS, _ECHO_DELAYS = 0.1, 0.2, (3, 64)
_MODEL_ERROR = 0.03  # of the signal: evidence stops growing as the noise falls below this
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

    @property
    def best(self) -> int:
        return int(self.evidence.argmax())


def weigh(matcher: Matcher, model: Model, tags: Tags) -> Weighing:
    """The unknowns are linearised about the first tag, which should be the likeliest."""
    count, channels, volts = len(tags), model.setup.channels, matcher.record.volts
    nudged = np.repeat(tags[:1], model.setup.grooves, axis=0)
    nudged[:, 0] += _DEPTH_NUDGE * np.eye(*nudged[:, 0].shape)
    spectra = model.spectra(np.concatenate([tags, nudged]))
    lags = matcher.match(model.render(spectra[:count])).lag
    origin = round(float(lags[0]))
    window = slice(max(origin, 0), min(origin + model.time.size, volts.shape[1]))
    part = slice(window.start - origin, window.stop - origin)
    delays = (np.append(lags, [lags[0]] * len(nudged)) - origin) * model.interval
    spectra *= model.delay(delays)[:, None]

    def render(spectra: Complexes) -> Reals:
        curves = model.render(spectra)[..., part]
        return _level(curves).reshape(len(curves), -1)

    measured = _level(volts[:, window])
    curves, slopes = render(spectra), render(spectra[:count] * model.s)
    gain, residuals = _fit_gain_and_delay(measured.ravel(), curves[:count], slopes)
    signal = float(np.mean((gain * curves[0]) ** 2)) + 1e-20
    assumed = _noise(residuals[0], channels, model.interval)[0] + _MODEL_ERROR**2 * signal

    blurred = spectra[0] * np.expm1((model.s * _BLUR) ** 2 / 2)
    unknowns = gain * np.concatenate(
        [
            [curves[0], slopes[0]],
            _BLUR_SD * render(np.array([blurred, blurred * model.s])),
            _DEPTH_SD / _DEPTH_NUDGE * (curves[count:] - curves[0]),
        ],
        dtype=np.float64,
    )
    gram = unknowns @ unknowns.T + assumed * np.eye(len(unknowns))
    spread = np.linalg.solve(gram, unknowns)
    left = residuals - (residuals @ unknowns.T) @ spread
    evidence = -np.einsum("ts,ts->t", left, residuals) / (2 * assumed)

    echoes = _level(_echoes(model, spectra[0], part)).reshape(-1, measured.size)
    echoes *= np.float32(_ECHO_SD * gain)
    echoes_left = echoes - (echoes @ unknowns.T.astype(np.float32)) @ spread.astype(np.float32)
    sizes = np.einsum("es,es->e", echoes_left, echoes).clip(0).astype(float) + assumed
    overlaps = (left.astype(np.float32) @ echoes.T).astype(float)
    odds = overlaps**2 / (2 * assumed * sizes) - np.log(sizes / assumed) / 2
    likeliest = odds.argmax(axis=1)
    most = odds.max(axis=1)
    with_echo = most + np.log(_ECHO_ODDS * np.exp((odds - most[:, None]).clip(-50)).mean(axis=1))
    evidence += np.logaddexp(0, with_echo)
    heard = (with_echo > 0) * overlaps[np.arange(count), likeliest] / sizes[likeliest]
    left -= heard[:, None] * echoes_left[likeliest]

    fitted = measured - left.reshape(count, *measured.shape)
    best = evidence.argmax()
    signal = float(np.mean(fitted[best] ** 2)) + 1e-20
    residual = float(np.mean(left[best] ** 2))
    noise, uncertainty = _noise(left[best], channels, model.interval)
    excess = max(residual - noise - uncertainty, 0)
    doubt = residual + _MODEL_ERROR**2 * signal + IN_BAND * max(excess - uncertainty, 0)
    return Weighing(
        tags=tags,
        evidence=evidence * assumed / doubt,
        fitted=fitted,
        measured=measured,
        window=window,
        followed=float(model.time[part][-1]),
        signal=signal,
        residual=residual,
        noise=noise,
        misfit=float(np.sqrt(excess / signal)),
        doubt=doubt,
    )


def _level(curves: Reals) -> Reals:
    """Samplers have offsets, so no channel's mean counts."""
    return np.asarray(curves - curves.sum(axis=-1, keepdims=True) / curves.shape[-1])


def _fit_gain_and_delay(measured: Reals, curves: Reals, slopes: Reals) -> tuple[float, Reals]:
    """The first curve's gain, and every curve's residual."""
    energy = np.vecdot(curves, curves) + 1e-20
    slopes = slopes - (np.vecdot(slopes, curves) / energy)[:, None] * curves
    gains = curves @ measured / energy
    shifts = slopes @ measured / (np.vecdot(slopes, slopes) + 1e-20)
    return float(gains[0]), measured - gains[:, None] * curves - shifts[:, None] * slopes


def _echoes(model: Model, spectrum: Complexes, part: slice) -> Reals:
    """The response again, at every delay in steps of at most half a sample."""
    phases = 2 * round(model.interval + 0.2)
    fractions = model.delay(np.arange(phases) * model.interval / phases)
    first, last = (round(delay / model.interval) for delay in _ECHO_DELAYS)
    curves = model.render(spectrum * fractions[:, None])
    padded = np.concatenate([np.zeros((*curves.shape[:2], last), np.float32), curves], axis=2)
    windows = np.lib.stride_tricks.sliding_window_view(padded, curves.shape[2], axis=2)
    return windows[:, :, : last - first + 1, part].swapaxes(1, 2)


def _noise(residual: Reals, channels: int, interval: float) -> tuple[float, float]:
    """The white noise's power, and the standard error of the residual's power beyond it."""
    rows = residual.reshape(channels, -1)
    power = np.abs(np.fft.rfft(rows)) ** 2 / rows.shape[1]
    bins = power.shape[1]
    split = int(bins * min(2 * _SIGNAL_TOP * interval, 0.7))
    noise = float(power[:, split:].mean())
    return noise, noise * float(np.sqrt(split / (bins * (bins - split) * channels)))
