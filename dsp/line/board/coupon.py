"""The test coupon: one section of each of a tag's four widths, between an SMA jack and its load.

Its sweep is fitted with the board's own physics, in which each fault leaves another mark.
Permittivity moves the echoes in time. Thickness moves every impedance, and etching those of the
narrow sections the most. The load echoes last, and the jack first.
"""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from dsp.arrays import Complexes, Reals
from dsp.capture import Sweep
from dsp.layout import Layout
from dsp.line.band import band_of
from dsp.line.board.microstrip import line_layout, strip_waves
from dsp.line.code import PORT_OHM
from dsp.line.settings import LineSettings

# Boards outlive software: never alter these. The widest and the narrowest meet, for the best echo.
COUPON_OHM = [72, 35, 57, 44]

# Each limit is what a good board may have, with room for the error of the fit.
_MAX_WIDTH_ERROR_MM, _MAX_EXTRA_TAN_D = 0.075, 0.009
_MAX_EPS_R_SHARE, _MAX_HEIGHT_SHARE = 0.035, 0.1
_MAX_LOAD_ECHO, _MAX_JACK_ECHO = 0.1, 0.2
_MAX_MISFIT = 0.025  # rms
_MAX_REFLECTION = 3.0  # far past anything passive
_MAX_EARLY_ECHO = 0.8  # a stronger echo from the jack is an open or a short
_DATA_SD = 0.02  # noise and what the model leaves out, together


class _Unknowns(NamedTuple):
    width_error_mm: float = 0.0
    log_eps_r: float = 0.0  # this and the next are over the design's
    log_height: float = 0.0
    extra_tan_d: float = 0.0
    step_s: float = 1e-12  # L / 50 ohm of a step, for each mm of laminate and squared jump
    jack_delay_s: float = 50e-12
    jack_series_s: float = 0.0  # L / 50 ohm
    jack_shunt_s: float = 0.0  # C x 50 ohm
    jack_level: float = 0.0  # ln(Z / 50 ohm)
    load: float = 0.0  # its reflection is load + j load_slope x + load_curve x^2
    load_slope: float = 0.0
    load_curve: float = 0.0


# The prior's means and standard deviations.
_USUAL = np.array(_Unknowns())
_SPREAD = np.array(_Unknowns(0.2, 0.3, 0.5, 0.02, 1e-12, 2e-10, 5e-12, 5e-12, 0.03, 1, 0.5, 0.1))
_MAX_SIGMAS = 3
# The fit starts from the best few of all these.
_START_EPS_R, _START_HEIGHTS = np.arange(-0.5, 0.51, 0.05), (-0.5, 0, 0.65)
_START_DELAYS_S, _START_LOADS, _STARTS = np.arange(-10e-12, 250e-12, 10e-12), (-1, 0, 1), 3


@dataclass(frozen=True)
class Fault:
    cause: str  # etching, laminate, load, jack or unexplained
    detail: str


@dataclass(frozen=True)
class CouponReport:
    """`figures` is empty if no coupon explains the sweep."""

    faults: list[Fault]
    figures: dict[str, float]


def coupon_layout(line: LineSettings) -> Layout:
    layout = line_layout(line, COUPON_OHM)
    assert layout.board is not None
    artwork = layout.board.artwork
    labels = tuple(replace(label, text="coupon") for label in artwork.labels)
    return replace(layout, board=replace(layout.board, artwork=replace(artwork, labels=labels)))


def judge_coupon(sweep: Sweep, line: LineSettings) -> CouponReport:
    band = band_of(sweep.frequency_hz, line.design_hz)
    band.require_fine_enough(2 * len(COUPON_OHM))  # room for the echoes of a bad load
    s11 = sweep.s11[band.chosen]
    if np.abs(s11).max() > _MAX_REFLECTION:
        return _refused("unexplained", "the reflection is far above 1: is the calibration right?")
    coupon = _Coupon(line, sweep.frequency_hz[band.chosen])
    if np.abs(coupon.early_echoes(s11)).max() > _MAX_EARLY_ECHO:
        return _refused("jack", "the wave comes back from the jack, which is open or shorted")
    found = coupon.fitted(s11)
    misfit = float(np.sqrt(np.mean(np.abs(s11 - coupon.s11(found)) ** 2)))
    if misfit > _MAX_MISFIT:
        return _refused(
            "unexplained",
            f"no coupon comes within {misfit:.3f} rms of this sweep: check the options and the "
            "analyser's calibration, and look for a nick or a splash of solder",
        )
    figures = {
        "width_error_mm": found.width_error_mm,
        "eps_r": line.eps_r * np.exp(found.log_eps_r),
        "height_mm": line.height_mm * np.exp(found.log_height),
        "tan_d": max(line.tan_d + found.extra_tan_d, 0),
        "load_echo": np.abs(coupon.load(found)).max(),
        "jack_echo": np.pi * line.design_hz * abs(found.jack_series_s - found.jack_shunt_s),
        "misfit": misfit,
    }
    rounded = {name: round(float(figure), 4) for name, figure in figures.items()}
    return CouponReport(_faults(rounded, line), rounded)


def _refused(cause: str, detail: str) -> CouponReport:
    return CouponReport([Fault(cause, detail)], {})


def _faults(figures: dict[str, float], line: LineSettings) -> list[Fault]:
    error_mm, height_mm = figures["width_error_mm"], figures["height_mm"]
    eps_r, tan_d = figures["eps_r"], figures["tan_d"]
    load_echo, jack_echo = figures["load_echo"], figures["jack_echo"]
    way = "wide" if error_mm > 0 else "narrow"
    tests = (
        (
            abs(error_mm) > _MAX_WIDTH_ERROR_MM,
            Fault("etching", f"the strips are {abs(error_mm) * 1e3:.0f} um too {way}"),
        ),
        (
            abs(eps_r / line.eps_r - 1) > _MAX_EPS_R_SHARE,
            Fault("laminate", f"its permittivity is {eps_r:.2f}, not {line.eps_r:g}"),
        ),
        (
            abs(height_mm / line.height_mm - 1) > _MAX_HEIGHT_SHARE,
            Fault("laminate", f"it is {height_mm:.2f} mm thick, not {line.height_mm:g}"),
        ),
        (
            tan_d - line.tan_d > _MAX_EXTRA_TAN_D,
            Fault("laminate", f"it loses as if tan d were {tan_d:.3f}, not {line.tan_d:g}"),
        ),
        (
            load_echo > _MAX_LOAD_ECHO,
            Fault("load", f"it reflects {load_echo:.2f}: check both resistors and their vias"),
        ),
        (
            jack_echo > _MAX_JACK_ECHO,
            Fault("jack", f"it reflects {jack_echo:.2f}: solder it flush, on both faces"),
        ),
    )
    return [fault for failed, fault in tests if failed]


class _Coupon:
    """The coupon's model, and its fit. Impedances are in units of 50 ohm."""

    def __init__(self, line: LineSettings, frequency_hz: Reals) -> None:
        self._line, self._frequency_hz, self._jw = line, frequency_hz, 2j * np.pi * frequency_hz
        features = coupon_layout(line).features
        self._widths_mm = np.array([part.width_mm for part in features])
        self._lengths_mm = np.array([part.length_mm for part in features])
        self._jumps = np.diff(np.log([PORT_OHM, PORT_OHM, *COUPON_OHM, PORT_OHM])) ** 2

    def early_echoes(self, s11: Complexes) -> Complexes:
        """The impulse response where the jack may lie."""
        return np.asarray(np.exp(2 * np.outer(_START_DELAYS_S, self._jw)) @ s11 / s11.size)

    def load(self, at: _Unknowns) -> Complexes:
        x = self._frequency_hz / self._line.design_hz
        return np.asarray(at.load + 1j * at.load_slope * x + at.load_curve * x**2)

    def s11(self, at: _Unknowns) -> Complexes:
        return self._behind_jack(at, self._strips(at))

    def fitted(self, s11: Complexes) -> _Unknowns:
        def unknowns(sigmas: Reals) -> _Unknowns:
            return _Unknowns(*(_USUAL + sigmas * _SPREAD))

        def residual(sigmas: Reals) -> Reals:
            error = (s11 - self.s11(unknowns(sigmas))) / _DATA_SD
            return np.concatenate([error.real, error.imag, sigmas])

        bounds = (-_MAX_SIGMAS, _MAX_SIGMAS)
        fits = (
            least_squares(
                residual, (start - _USUAL) / _SPREAD, bounds=bounds, max_nfev=40, ftol=1e-4
            )
            for start in self._starts(s11)
        )
        return unknowns(min(fits, key=lambda fit: fit.cost).x)

    def _starts(self, s11: Complexes) -> Reals:
        at_jack = s11 * np.exp(2 * np.outer(_START_DELAYS_S, self._jw))
        tried = []
        for log_eps_r, log_height in itertools.product(_START_EPS_R, _START_HEIGHTS):
            board = _Unknowns(log_eps_r=log_eps_r, log_height=log_height, jack_delay_s=0)
            strips = self._strips(board)
            for load in _START_LOADS:
                model = self._behind_jack(board._replace(load=load), strips)
                costs = np.linalg.norm(at_jack - model, axis=1)
                delay_s = _START_DELAYS_S[costs.argmin()]
                tried.append((costs.min(), board._replace(load=load, jack_delay_s=delay_s)))
        return np.array([start for _, start in sorted(tried)[:_STARTS]])

    def _strips(self, at: _Unknowns) -> tuple[Complexes, Complexes]:
        """Each strip's impedance, and its propagation constant times its length."""
        board = self._line.but(
            eps_r=max(self._line.eps_r * np.exp(at.log_eps_r), 1.1),
            height_mm=self._line.height_mm * np.exp(at.log_height),
        )
        widths_mm = np.maximum(self._widths_mm + at.width_error_mm, self._widths_mm / 10)
        impedance_ohm, gamma = strip_waves(board, widths_mm, self._frequency_hz)
        # About nine tenths of the electric energy lies in the laminate.
        gamma = gamma + 0.45 * at.extra_tan_d * gamma.imag
        return impedance_ohm / PORT_OHM, gamma * self._lengths_mm[:, None]

    def _behind_jack(self, at: _Unknowns, strips: tuple[Complexes, Complexes]) -> Complexes:
        """Carries voltage and current from the load back to the port."""
        jw, load = self._jw, self.load(at)
        volts, amps = 1 + load, 1 - load
        steps_s = at.step_s * self._line.height_mm * self._jumps
        for impedance, exponent, step_s in reversed(list(zip(*strips, steps_s, strict=True))):
            volts, amps = _along(volts, amps, impedance, exponent)
            volts = volts + jw * step_s * amps
            amps = amps + jw * step_s * volts
        amps = amps + jw * at.jack_shunt_s * volts
        volts = volts + jw * at.jack_series_s * amps
        volts, amps = _along(volts, amps, np.exp(at.jack_level), jw * at.jack_delay_s)
        return (volts - amps) / (volts + amps)


def _along(
    volts: Complexes, amps: Complexes, impedance: Complexes, exponent: Complexes
) -> tuple[Complexes, Complexes]:
    """From the far end of a line to its near end, by its ABCD matrix."""
    cosh, sinh = np.cosh(exponent), np.sinh(exponent)
    return cosh * volts + sinh * impedance * amps, cosh * amps + sinh * volts / impedance
