"""Combines the shots of a passage until the evidence is strong.

Shots are aligned and averaged coherently, and the average is judged. Adding up each shot's own
log-likelihood ratio (LLR) would count an echo or a milling error afresh every time, and grow sure
of the wrong gap.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dsp.arrays import Reals
from dsp.capture import Capture
from dsp.family import Reader
from dsp.groove.calibration import delay_between, delayed
from dsp.groove.decoder import Assessment, assess
from dsp.groove.record import Record, UnusableError
from dsp.groove.settings import GrooveSettings
from dsp.verdict import Reason, Verdict

MAX_SHOTS = 32
# LLR thresholds, in nats. Two grooves have no check to catch what gets through. A high LLR by
# chance is likeliest while shots are few, so their threshold falls as the pool fills.
_FIRST_PAIR_LLR, _LAST_PAIR_LLR, _CHECKED_LLR = 13.0, 8.0, 5.0
_CHANGE_PENALTY = 9.0  # the log odds against a change at any one shot, to any one tag
_MAX_CHANGE_LLR = 12.0  # past this, the tag has changed within the pool
_MAX_OUTLIER_LLR = 25.0  # of a shot's own fit against the pool's
_MIN_OVERLAP = 0.6  # of the pool's samples, which a shot must cover


@dataclass(frozen=True, eq=False)
class _Shot:
    """Lined up with the pool, and scaled to its gain."""

    volts: Reals  # (channels, samples)
    first: int  # the samples that the shot covers
    last: int
    weight: float  # 1 / its noise variance, as in maximal-ratio combining


class GrooveReader(Reader):
    def __init__(
        self,
        settings: GrooveSettings,
        record_of: Callable[[Capture], Record],
        correct: Callable[[Capture], Capture] = lambda capture: capture,
    ) -> None:
        super().__init__(self.read, correct)
        self._settings = settings
        self._record_of = record_of
        self._shots: deque[_Shot] = deque(maxlen=MAX_SHOTS)
        self._expected: Reals = np.empty((0, 0))  # the pool's best fit
        self._sampling: object = None

    def forget(self) -> None:
        self._shots.clear()

    def read(self, capture: Capture) -> Verdict:
        try:
            record = self._record_of(capture)
        except UnusableError as error:
            self.forget()
            return Verdict(error.reason, str(error))
        alone = assess(record, self._settings)
        verdict = alone.verdict(self._min_llr(1))
        if verdict.reason in (Reason.EMPTY_SCENE, Reason.BAD_CAPTURE):
            self.forget()
            return verdict
        shot = self._aligned(record, alone) if self._shots else None
        if shot is None:
            self._start_pool(record, alone)
            return verdict
        self._shots.append(shot)
        pooled = self._judge_pool(record)
        if verdict.is_read and pooled.tag_id != verdict.tag_id:
            self._start_pool(record, alone)
            return verdict
        return pooled

    def _min_llr(self, shots: int) -> float:
        if self._settings.issued_grooves > 2:
            return _CHECKED_LLR
        return float(np.interp(shots, [1, MAX_SHOTS], [_FIRST_PAIR_LLR, _LAST_PAIR_LLR]))

    def _start_pool(self, record: Record, alone: Assessment) -> None:
        weighing = alone.weighing
        self._sampling = (record.interval, record.averaged, record.pulse)
        self._expected = weighing.fitted[weighing.best]
        self._shots.clear()
        samples = weighing.measured.shape[1]
        self._shots.append(_Shot(weighing.measured, 0, samples, 1 / weighing.doubt))

    def _aligned(self, record: Record, alone: Assessment) -> _Shot | None:
        """None if the shot is plainly of something else."""
        weighing, samples = alone.weighing, self._expected.shape[1]
        if self._sampling != (record.interval, record.averaged, record.pulse):
            return None
        shift = delay_between(weighing.measured, self._expected)
        first = max(round(-shift), 0)
        last = min(round(weighing.measured.shape[1] - shift), samples)
        if last - first < _MIN_OVERLAP * samples:
            return None
        both = np.array([weighing.measured, weighing.fitted[weighing.best]])
        both = delayed(np.pad(both, [(0, 0), (0, 0), (0, samples)]), -shift)[..., :samples]
        (volts, own), expected = both[..., first:last], self._expected[:, first:last]
        gain = float(np.vdot(volts, expected) / np.vdot(expected, expected))
        extra_error = np.sum((volts - gain * expected) ** 2) - np.sum((volts - own) ** 2)
        if extra_error > 2 * _MAX_OUTLIER_LLR * weighing.doubt or not gain:
            return None
        return _Shot(both[0] / gain, first, last, gain**2 / weighing.doubt)

    def _judge_pool(self, like: Record) -> Verdict:
        shots = self._shots
        first, last = max(shot.first for shot in shots), min(shot.last for shot in shots)
        volts = np.array([shot.volts[:, first:last] for shot in shots])
        weights = np.array([shot.weight for shot in shots])
        weights /= weights.sum()
        mean = np.tensordot(weights, volts, 1)
        pooled = assess(replace(like, volts=mean, start=0.0), self._settings)
        weighing = pooled.weighing
        self._expected = np.zeros_like(self._expected)
        self._expected[:, first:last][:, weighing.window] = weighing.fitted[weighing.best]

        # The mean of two tags can look like a third, whose gap lies between theirs. So the
        # rivals also include one tag up to some shot, and another from there on.
        fitted = weighing.fitted.reshape(len(weighing.fitted), -1)
        correlations = volts[..., weighing.window].reshape(len(shots), -1) @ fitted.T
        # Each shot v's share of the log-likelihood of each fit h: (v . h - h . h / 2) / variance.
        log_likelihoods = (
            weights[:, None] * (correlations - np.vecdot(fitted, fitted) / 2) / weighing.doubt
        )
        if _change_point_llr(log_likelihoods) > _MAX_CHANGE_LLR:
            # The later shots go too: picked for differing from the earlier, they are biased.
            self.forget()
            return Verdict(Reason.WEAK_EVIDENCE, "the tag has changed", trace=pooled.trace)
        change_llr = _change_point_llr(log_likelihoods[:, pooled.rivals])
        return pooled.verdict(self._min_llr(len(shots)) + max(change_llr - _CHANGE_PENALTY, 0))


def _change_point_llr(log_likelihoods: Reals) -> float:
    """From (shots, tags): a generalised likelihood-ratio test of two tags in turn against one."""
    before = np.cumsum(log_likelihoods, axis=0)
    split = before.max(axis=1) + (before[-1] - before).max(axis=1)
    return float(split.max() - split[-1])
