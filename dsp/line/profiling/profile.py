"""The impedance profile of any measured line, or the sweep that it would take to know it."""

from typing import NamedTuple

import numpy as np

from dsp.arrays import Reals
from dsp.capture import Sweep
from dsp.errors import InputError
from dsp.line.code import PORT_OHM
from dsp.line.profiling.low_band import EchoSpan, EvenSweep, completed, echo_span, on_even_grid
from dsp.line.profiling.peeling import peel
from dsp.line.profiling.sections import END_LOG_RATIO, MAX_DISAGREEMENT, fit_sections

MIN_POINTS = 16
_LEAD_SAMPLES = 2  # the window spreads an echo at the port to just before time zero
_MAX_GAIN = 1.2  # of |S11|, beyond noise: a poor calibration may reach this
# Errors of the step response. Near 50 ohm, an impedance is out by twice as much.
_MAX_FILL_ERROR, _MAX_PRECURSOR = 0.012, 0.05
# Differences in the logarithm of an impedance.
_MAX_BLUR = 0.06
_STRONG_STEP = 0.2
_FEW_MISSING_POINTS = 2
_FEW_STEPS, _MAX_STEPS = 20, 48
_UNIFORM = "the line is taken to be uniform sections"


class ImpedanceProfile(NamedTuple):
    time_s: Reals  # round trips
    impedance_ohm: Reals
    notes: list[str]  # what it takes for granted, or leaves out


def without_port_delay(sweep: Sweep, one_way_s: float) -> Sweep:
    """A port extension: moves the reference plane along a lossless 50 ohm line."""
    return Sweep(
        sweep.frequency_hz, sweep.s11 * np.exp(4j * np.pi * sweep.frequency_hz * one_way_s)
    )


def profile_of(sweep: Sweep) -> ImpedanceProfile:
    """Layer peeling assumes nothing of the line, but needs a sweep from near 0 Hz.

    A fit of uniform sections serves where that is lacking, or where blur or loss misleads it.
    """
    lowest_hz, highest_hz = sweep.frequency_hz[[0, -1]]
    even = None
    if sweep.frequency_hz.size >= MIN_POINTS and 0 <= lowest_hz <= highest_hz / 4:
        even = on_even_grid(sweep)
    if even is None or even.s11.size - even.missing < MIN_POINTS - 1:
        raise InputError(
            f"a profile needs {MIN_POINTS} even steps or more, from under a quarter of the highest "
            "frequency: sweep from as low as the instrument goes"
        )
    span = echo_span(even)
    if np.percentile(abs(sweep.s11), 95) > _MAX_GAIN + 2 * span.noise:
        raise InputError("more comes back than was sent: a profile needs a calibrated S11")
    with np.errstate(all="ignore"):
        peeled = _peeled(even, span)
        if peeled:
            return _checked(peeled, even, span) if _has_strong_steps(peeled) else peeled
        try:
            return _fitted(even, span)
        except InputError:
            if even.missing > _FEW_MISSING_POINTS:
                raise
    raise InputError(
        f"echoes come later than the {0.5e9 / even.step_hz:.3g} ns that this sweep can show, or "
        f"before the port, or noise hides them: sweep in steps of {even.step_hz / 4e6:.3g} MHz "
        "from one step up, with more averaging, and check the calibration and the port delay"
    )


def _has_strong_steps(profile: ImpedanceProfile) -> bool:
    """Blur and loss take a share of a step, which is a small error unless the step is large."""
    levels = np.log(profile.impedance_ohm / PORT_OHM)
    ends = np.flatnonzero(abs(levels) > END_LOG_RATIO)
    before_end = levels[: max(ends[0] - 3, 1)] if ends.size else levels
    return bool(np.ptp(before_end) > _STRONG_STEP)


def _peeled(even: EvenSweep, span: EchoSpan) -> ImpedanceProfile | None:
    """The profile by layer peeling, or None if the sweep lacks too much or is not causal.

    No echo can come before time zero, so the response there is a sample of the sweep's errors.
    """
    if even.missing > max(_FEW_MISSING_POINTS, even.s11.size / 10):
        return None
    s11, fill_error = completed(even, span)
    time_s = _times_s(even)
    if not fill_error[time_s <= span.last_s].max() <= _MAX_FILL_ERROR:
        return None
    window = np.hamming(2 * s11.size - 1)[s11.size - 1 :]
    response = np.roll(np.fft.irfft(s11 * window), _LEAD_SAMPLES)
    echoes, precursor = response[: s11.size], np.r_[0, 0, response[s11.size :]]
    if abs(np.cumsum(precursor)).max() > _MAX_PRECURSOR:
        return None
    # Behind strong reflections errors grow. Peeling again with that sample added shows how far.
    impedance_ohm, disturbed_ohm = (
        peel(part, np.ones(1), part.size) for part in (echoes, echoes + precursor)
    )
    both = min(impedance_ohm.size, disturbed_ohm.size)
    spread = abs(np.log(impedance_ohm[:both] / disturbed_ohm[:both]))
    unsure = np.flatnonzero((spread > MAX_DISAGREEMENT) | (fill_error[:both] > _MAX_FILL_ERROR))
    end = impedance_ohm.size
    blur_ns = 2.5e9 / even.frequency_hz[-1]
    notes = [f"sections under {blur_ns:.2g} ns are blurred, and loss softens later steps"]
    if even.missing > _FEW_MISSING_POINTS:
        notes.append(_unseen(even))
    if unsure.size:
        end = max(unsure[0], 1)
        # The rise at an open, or the fall at a short, is shown whole.
        extreme = abs(np.log(impedance_ohm[end : end + 3] / PORT_OHM)) > END_LOG_RATIO
        if extreme.any():
            end += int(extreme.argmax()) + 1
        else:
            notes.append(f"past {time_s[end - 1] * 1e9:.3g} ns, noise hides the line")
    return ImpedanceProfile(time_s[:end], impedance_ohm[:end], notes)


def _checked(peeled: ImpedanceProfile, even: EvenSweep, span: EchoSpan) -> ImpedanceProfile:
    """The peeled profile, unless a few uniform sections fit to the noise and say otherwise."""
    sections = fit_sections(even, span, _FEW_STEPS)
    if not sections.fits_to_noise:
        return peeled
    peeled_ohm = np.interp(sections.middles_s, peeled.time_s, peeled.impedance_ohm)
    if (abs(np.log(peeled_ohm / PORT_OHM) - sections.log_ratios) < _MAX_BLUR).all():
        return peeled
    if not sections.is_certain:
        raise InputError(
            "loss or blur hides this line's levels, and there is too much noise to undo it: "
            "sweep with more averaging, or more points"
        )
    return ImpedanceProfile(*sections.sampled(_times_s(even)), [_UNIFORM])


def _fitted(even: EvenSweep, span: EchoSpan) -> ImpedanceProfile:
    sections = fit_sections(even, span, _MAX_STEPS)
    lowest_hz = even.frequency_hz[max(even.missing, 1)]
    if why := sections.fault():
        start_mhz = max(0.25 / (span.last_s + 4 / even.frequency_hz[-1]), even.step_hz / 2) / 1e6
        raise InputError(
            f"the sweep starts at {lowest_hz / 1e6:.4g} MHz, too high for this line, {why}: "
            f"sweep from {start_mhz:.2g} MHz or lower, in steps no longer than that"
        )
    return ImpedanceProfile(*sections.sampled(_times_s(even)), [_UNIFORM, _unseen(even)])


def _unseen(even: EvenSweep) -> str:
    slowest_ns = 0.5e9 / even.frequency_hz[max(even.missing, 1)]
    return f"a change spread over more than {slowest_ns:.2g} ns can go unseen"


def _times_s(even: EvenSweep) -> Reals:
    return np.asarray((np.arange(even.s11.size) - _LEAD_SAMPLES) / (2 * even.frequency_hz[-1]))
