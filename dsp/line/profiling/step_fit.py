"""A line of uniform sections, fitted to a sweep that lacks its low frequencies.

A sharp step echoes alike at all frequencies, so its size can be read from any wide band, and the
sum of the steps gives the levels. A sparse deconvolution proposes the steps. Levenberg-Marquardt
refines them, orthogonal least squares adds any that are missing, and needless ones are dropped.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.line.profiling.cascade import KINK, REACTANCE, SIZE, TIME, Cascade

_MIN_GAIN = 30.0  # the fall in chi-squared that a step must bring; noise alone reaches about 20
_MAX_SIZE = 3.0  # an open or a short
_FEW_STEPS = 10  # as many as can be found one at a time, with no proposal
_KINK_COST = 6.0  # in chi-squared: a kink also soaks up what the model of a step leaves out
# Prior standard deviations. Those of the line are shares of the phase at the top frequency.
_LINE_PRIOR = np.array([0.01, 0.002, 0.005, 0.001, 0.005])
_STEP_PRIOR = np.array([1.0, 10.0, 0.012, 0.03])
_GRID_STEP, _MAX_GRID_TIME = 1 / 6, 100.0  # of the deconvolution, in periods
_ROUNDS = 40


class SteppedLine(NamedTuple):
    time_s: Reals  # the round trip to each step, rising
    log_ratio: Reals  # ln(the impedance after the step / that of the port)
    log_ratio_error: Reals  # its standard error
    residual_rms: float

    def log_ratio_at(self, time_s: Reals) -> Reals:
        return np.asarray(np.r_[0.0, self.log_ratio][np.searchsorted(self.time_s, time_s)])


class StepFit(NamedTuple):
    best: SteppedLine
    rivals: list[SteppedLine]  # from other starting points, and nearly as good
    may_taper: Callable[[], bool]  # whether a line with tapers explains the sweep clearly better


class _Fit(NamedTuple):
    line: Reals  # as `Cascade` orders them
    steps: Reals  # (steps, 4), in order of time
    misfit: Reals  # in noise deviations: real parts, imaginary parts, then the priors
    jacobian: Reals

    @property
    def chi_squared(self) -> float:
        return float(self.misfit @ self.misfit)

    @property
    def cost(self) -> float:
        return self.chi_squared + _MIN_GAIN * len(self.steps)

    @property
    def step_covariance(self) -> Reals:
        return np.linalg.inv(self.jacobian.T @ self.jacobian)[self.line.size :, self.line.size :]


def fit_steps(
    frequency_hz: Reals, s11: Complexes, noise: float, last_s: float, max_steps: int
) -> StepFit:
    """For evenly spaced frequencies, with `noise` the rms error of a point.

    Steps are looked for up to the round trip `last_s`.
    """
    top_hz, deviation = frequency_hz[-1], noise / np.sqrt(2)
    cascade = Cascade(frequency_hz / top_hz)
    times = np.arange(-0.5, last_s * top_hz + 1, _GRID_STEP)
    sharp, kinked = (_Search(cascade, s11, deviation, times, kinds) for kinds in (KINK, KINK + 1))
    nothing = np.zeros(_LINE_PRIOR.size), np.zeros((0, 4))
    fits = [sharp.grown(*nothing, _FEW_STEPS)]
    if len(fits[0].steps) > _FEW_STEPS / 2 or fits[0].chi_squared > 1.2 * 2 * s11.size:
        grid = times[times < _MAX_GRID_TIME]
        for places in (grid, _lattice(cascade, s11, grid[-1])):
            fits.append(
                sharp.grown(*_deconvolved(cascade, s11, deviation, places, max_steps), max_steps)
            )
    best, *others = sorted(fits, key=lambda fit: fit.cost)

    def may_taper() -> bool:
        tapered = kinked.grown(*nothing, _FEW_STEPS), kinked.grown(best.line, best.steps, 0)
        return any(fit.cost + _KINK_COST * (len(fit.steps) + 3) < best.cost for fit in tapered)

    def line_of(fit: _Fit) -> SteppedLine:
        covariance = fit.step_covariance[SIZE::KINK, SIZE::KINK]
        return SteppedLine(
            fit.steps[:, TIME] * (1 + fit.line[0]) / top_hz,
            2 * np.cumsum(fit.steps[:, SIZE]),
            2 * np.sqrt(abs(np.diag(covariance.cumsum(axis=0).cumsum(axis=1)))),
            float(noise * np.sqrt(np.mean(fit.misfit[: 2 * s11.size] ** 2))),
        )

    return StepFit(
        line_of(best),
        [line_of(fit) for fit in others if fit.cost < best.cost + _MIN_GAIN],
        may_taper,
    )


def _stacked(values: Complexes) -> Reals:
    return np.concatenate([values.real, values.imag])


def _lattice(cascade: Cascade, s11: Complexes, last: float) -> Reals:
    """Evenly spaced times on which the echoes may lie, as those of equal sections do.

    Echoes one period P apart make S(f) S(1/P - f) keep one phase across the band, so the sweep's
    convolution with itself peaks at 1/P. That phase gives the offset.
    """
    frequency = cascade.frequency
    coherence = np.convolve(s11, s11)
    rate = np.linspace(2 * frequency[0], 2 * frequency[-1], coherence.size)
    at = abs(coherence).argmax()
    first = (0.25 - np.angle(coherence[at]) / (2 * np.pi)) % 1 - 0.25
    return np.asarray((first + np.arange(max(last * rate[at], 2))) / rate[at])


def _deconvolved(
    cascade: Cascade, s11: Complexes, deviation: float, times: Reals, max_steps: int
) -> tuple[Reals, Reals]:
    """The line's unknowns and its steps, from the sparsest reflectivity on a fine grid that fits.

    This is iteratively reweighted least squares for an L1 penalty, inside Gauss-Newton: each
    round gives every grid point a prior variance in proportion to the size that it has so far.
    """
    line, grid = np.zeros(_LINE_PRIOR.size), np.zeros((times.size, 4))
    grid[:, TIME] = times
    for done in np.linspace(0, 1, _ROUNDS):
        model, slopes = cascade.s11(line, grid, kinds=1)
        jacobian, residual = _stacked(slopes.T), _stacked(s11 - model)
        # While the fit is poor, its misfit counts as noise, which keeps the moves short.
        variance = max(deviation**2, 5 * (1 - done) ** 2 * np.mean(residual**2))
        floor = 0.02 * 0.003**done
        prior = np.r_[_LINE_PRIOR**2 * done**2 + 1e-12, 0.02 * (abs(grid[:, SIZE]) + floor)]
        now = np.r_[line, grid[:, SIZE]]
        normal = jacobian.T @ jacobian + np.diag(variance / prior)
        move = np.linalg.solve(normal, residual @ jacobian - variance * now / prior)
        now += move * min(1, 0.15 / max(abs(move).max(), 1e-9))
        line, grid[:, SIZE] = now[: line.size], now[line.size :]
        if done > 0.25:
            grid = grid[(abs(grid[:, SIZE]) > floor / 20) | (grid[:, TIME] == times[0])]
    steps = _merged(grid)
    return line, steps[np.argsort(-abs(steps[:, SIZE]))[:max_steps]]


def _merged(grid: Reals) -> Reals:
    """Neighbours of one sign are one step, at their centre of gravity."""
    grid = grid[abs(grid[:, SIZE]) > 2e-3]
    apart = (np.diff(grid[:, TIME]) > 2.5 * _GRID_STEP) | (np.diff(np.sign(grid[:, SIZE])) != 0)
    groups = [group for group in np.split(grid, np.flatnonzero(apart) + 1) if len(group)]
    steps = np.zeros((len(groups), 4))
    for step, group in zip(steps, groups, strict=True):
        step[SIZE] = group[:, SIZE].sum()
        step[TIME] = np.average(group[:, TIME], weights=group[:, SIZE])
    return steps


class _Search:
    """Frees the first `kinds` of each step's unknowns."""

    def __init__(
        self, cascade: Cascade, s11: Complexes, deviation: float, times: Reals, kinds: int
    ) -> None:
        self._cascade, self._s11, self._deviation = cascade, s11, deviation
        self._times, self._kinds = times, kinds

    def grown(self, line: Reals, steps: Reals, max_steps: int) -> _Fit:
        fit = self._pruned(self._refined(line, steps))
        for _ in range(2 * max_steps):
            if len(fit.steps) >= max_steps:
                break
            trials = (self._refined(fit.line, steps) for steps in self._with_one_more_step(fit))
            better = next((trial for trial in trials if trial.cost < fit.cost), None)
            if better is None:
                break
            fit = self._pruned(better)
        return fit

    def _evaluated(self, line: Reals, steps: Reals) -> _Fit:
        steps = steps[np.argsort(steps[:, TIME])]
        steps[:, SIZE] = steps[:, SIZE].clip(-_MAX_SIZE, _MAX_SIZE)
        model, slopes = self._cascade.s11(line, steps, self._kinds)
        prior = np.r_[_LINE_PRIOR, np.tile(_STEP_PRIOR[: self._kinds], len(steps))]
        offsets = steps[:, : self._kinds].copy()
        offsets[:, TIME] = 0  # a time's prior only damps its moves
        misfit = np.r_[
            _stacked(self._s11 - model) / self._deviation, -np.r_[line, offsets.ravel()] / prior
        ]
        jacobian = np.vstack([_stacked(slopes.T) / self._deviation, np.diag(1 / prior)])
        return _Fit(line, steps, misfit, jacobian)

    def _refined(self, line: Reals, steps: Reals) -> _Fit:
        fit, damping = self._evaluated(line, steps), 1e-4
        for _ in range(20):
            normal = fit.jacobian.T @ fit.jacobian
            normal[np.diag_indices_from(normal)] *= 1 + damping
            move = np.linalg.solve(normal, fit.misfit @ fit.jacobian)
            steps = fit.steps.copy()
            steps[:, : self._kinds] += move[line.size :].reshape(-1, self._kinds)
            trial = self._evaluated(fit.line + move[: line.size], steps)
            gain = fit.chi_squared - trial.chi_squared
            if not gain > 0:
                damping *= 20
                continue
            fit, damping = trial, damping / 10
            if gain < max(0.5, 2e-3 * fit.chi_squared):
                break
        return fit

    def _with_one_more_step(self, fit: _Fit) -> list[Reals]:
        """The best first: where a new echo explains most of what moving the others cannot."""
        cascade, candidates = self._cascade, []
        basis = np.linalg.qr(fit.jacobian)[0][: 2 * self._s11.size]
        delays = np.exp(-np.outer(cascade.propagation(fit.line), self._times))
        shapes = {SIZE: 1, REACTANCE: 1j * cascade.frequency, KINK: 1j / cascade.frequency}
        for kind in (kind for kind in shapes if kind < self._kinds):
            echoes = _stacked((delays.T * shapes[kind]).T) / self._deviation
            energy, match = (echoes**2).sum(axis=0), fit.misfit[: len(echoes)] @ echoes
            gain = np.pad(match**2 / (1.001 * energy - ((basis.T @ echoes) ** 2).sum(axis=0)), 1)
            for at in np.flatnonzero((gain[1:-1] >= gain[:-2]) & (gain[1:-1] > gain[2:])):
                step = np.zeros(4)
                step[kind], step[TIME] = np.clip(match[at] / energy[at], -0.8, 0.8), self._times[at]
                candidates.append((gain[at + 1], step))
        best = sorted(candidates, key=lambda candidate: -candidate[0])[:3]
        return [np.vstack([fit.steps, step]) for gain, step in best if gain > _MIN_GAIN / 2]

    def _pruned(self, fit: _Fit) -> _Fit:
        """Without the steps that do not earn their cost. Wald's test says which to try."""
        while len(fit.steps):
            variance = abs(np.diag(fit.step_covariance)).reshape(-1, self._kinds)
            wald = np.delete(fit.steps[:, : self._kinds] ** 2 / variance, TIME, axis=1).sum(axis=1)
            weakest = (at for at in np.argsort(wald)[:3] if wald[at] < 2 * _MIN_GAIN)
            trials = (self._refined(fit.line, np.delete(fit.steps, at, axis=0)) for at in weakest)
            better = next((trial for trial in trials if trial.cost < fit.cost), None)
            if better is None:
                break
            fit = better
        return fit
