"""The uniform sections that fit a sweep, and whether their levels can be trusted."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.line.code import PORT_OHM
from dsp.line.profiling.low_band import EchoSpan, EvenSweep
from dsp.line.profiling.peeling import TOTAL_REFLECTION
from dsp.line.profiling.step_fit import StepFit, SteppedLine, fit_steps

# All three are in the logarithm of an impedance.
END_LOG_RATIO = 3.0  # 20 times the port's impedance, or a twentieth: an open or a short
MAX_DISAGREEMENT = 0.08
_MAX_STANDARD_ERROR = 0.02
_MODEL_ERROR, _MAX_MISFIT = 0.007, 0.03  # shares of the sweep's rms
_ENOUGH_POINTS, _MAX_POINTS = 200, 1200


@dataclass(frozen=True, eq=False)
class Sections:
    fit: StepFit
    noise: float  # rms at each point, with the model's own error
    signal: float  # the sweep's rms
    sample_s: float  # half a period of the top frequency

    @property
    def fits_to_noise(self) -> bool:
        return self.fit.best.residual_rms <= 1.25 * self.noise

    @property
    def middles_s(self) -> Reals:
        return np.asarray((self.fit.best.time_s + self._lengths_s / 2)[self._resolved])

    @property
    def log_ratios(self) -> Reals:
        return self.fit.best.log_ratio[self._resolved]

    @property
    def is_certain(self) -> bool:
        """Each level has a small standard error, and fits from other starts agree with it."""
        best, rivals, _ = self.fit
        # A misfit beyond the noise is not random, so it does not average out.
        errors = best.log_ratio_error[self._resolved] * max(best.residual_rms / self.noise, 1) ** 2
        gaps = np.array([rival.log_ratio_at(self.middles_s) - self.log_ratios for rival in rivals])
        return bool((errors <= _MAX_STANDARD_ERROR).all() and (abs(gaps) <= MAX_DISAGREEMENT).all())

    def fault(self) -> str | None:
        """Why these sections alone are no profile, as a clause about the line."""
        if not (self.fits_to_noise or self.fit.best.residual_rms <= _MAX_MISFIT * self.signal):
            return "which no uniform sections were found to fit"
        if not self.fit.best.time_s.size:
            return "which shows no step"
        if self.fit.may_taper():
            return "which seems to taper"
        return None if self.is_certain else "whose levels it leaves in doubt"

    def sampled(self, time_s: Reals) -> tuple[Reals, Reals]:
        """The times up to any open or short, and the mean impedance about each."""
        line, shown = self.fit.best, self._before_end + 1
        if shown <= line.time_s.size:
            time_s = time_s[time_s < max(line.time_s[shown - 1], 0) + 1.5 * self.sample_s]
        sizes = np.diff(line.log_ratio[:shown], prepend=0.0)
        passed = np.clip((time_s[:, None] - line.time_s[:shown]) / self.sample_s + 0.5, 0, 1)
        limit = 2 * np.arctanh(TOTAL_REFLECTION)
        return time_s, np.asarray(PORT_OHM * np.exp(np.clip(passed @ sizes, -limit, limit)))

    @property
    def _before_end(self) -> int:
        """How many steps come before an open or a short."""
        return int(np.append(abs(self.fit.best.log_ratio) > END_LOG_RATIO, True).argmax())

    @property
    def _lengths_s(self) -> Reals:
        time_s = self.fit.best.time_s
        return np.diff(time_s, append=time_s[-1:] + 4 * self.sample_s)

    @property
    def _resolved(self) -> Integers:
        """The sections that are long enough to have a level. A shorter one is a parasitic."""
        return np.flatnonzero(self._lengths_s[: self._before_end] > 1.5 * self.sample_s)


def fit_sections(even: EvenSweep, span: EchoSpan, max_steps: int) -> Sections:
    first = max(even.missing, 1)
    # A fine sweep of a short line has points to spare.
    spare = min(
        (even.s11.size - first) // _ENOUGH_POINTS, 0.4 / (even.step_hz * span.last_s + 1e-9)
    )
    chosen = slice(first, None, max(int(spare), 1))
    frequency_hz, s11 = even.frequency_hz[chosen], even.s11[chosen]
    signal = float(np.sqrt(np.mean(abs(s11) ** 2)))
    noise = max(span.noise, _MODEL_ERROR * signal, 1e-4)
    # A sweep with too many points to fit is left with no steps and an infinite residual.
    fit = StepFit(SteppedLine(np.zeros(0), np.zeros(0), np.zeros(0), np.inf), [], lambda: False)
    if s11.size <= _MAX_POINTS:
        fit = fit_steps(frequency_hz, s11, noise, span.last_s, max_steps)
    return Sections(fit, noise, signal, 0.5 / frequency_hz[-1])
