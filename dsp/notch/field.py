"""The field over a notched plate, after Zhao, Xu and Zhang, corrected, and with a gap term.

This is the thin-skin model of alternating current field measurement (ACFM).
Metal fills z < 0, and notch i runs along x at y = eta_i. The coil is at height h over y = c, and
the pick-up, at height q and x = 0, senses Hy. Lengths are in mm and fields in A/m per ampere-turn.
alpha and beta are wavenumbers along x and y, T is the inverse Fourier transform over beta, and A is
the transform of the coil's area.

    gamma = sqrt(alpha^2 + beta^2),  k = sqrt(j omega mu_0 mu_r sigma),  p = mu_r / k
    psi = -(A / 2) exp(-gamma h)                           the coil's potential
    R = (1 - p gamma) / (1 + p gamma)                      the plate's reflection
    B = T[-j beta psi (exp(gamma q) + R exp(-gamma q))]    the bare plate's field
    S = T[2 psi / (1 + p gamma)]                           its surface potential
    G = T[1 / (gamma (1 + p gamma))]                       the potential of a line source
    P = T[-j beta exp(-gamma q) / (gamma (1 + p gamma))]   and its field at the pick-up

For each alpha, a notch is a line source that loads the surface potential. A linear system gives the
sources' strengths f, and summing over alpha > 0 gives the field at the pick-up:

    (I + L Gamma) f = -L s,  Gamma_ij = G(eta_i - eta_j),  s_i = S(eta_i - c)
    Hy = (1 / pi) integral of [B(y - c) + sum of P(y - eta_i) f_i] d alpha

L holds the notches' loads. In the paper, a notch of depth d and width g is one source with the load
t = (2 p + g) alpha tanh(alpha d). This model differs in two ways:

- The paper mixes transform conventions, which makes each load sqrt(2 pi) too large.
- The paper omits the potential that drives flux across the cut, which dominates in steel away from
  the coil's centre. So for mu_r of 10 or more, a notch is two sources g apart. Their even mode has
  the load t / 2, and their odd mode 2 (1 / Z - p / g), where
  Z = 2 tanh(lambda d) / (p lambda) - 8 / (pi mu_r) and lambda^2 = alpha^2 + 2 / (p g).
"""

import math
from functools import cached_property

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.notch.settings import FieldSettings

_STEP_MM, _POINTS = 0.05, 2**14  # of the FFT along y
_PERIOD_MM = _STEP_MM * _POINTS
_BETA = 2 * np.pi * np.fft.fftfreq(_POINTS, _STEP_MM)
_ALPHA_KNEE = 0.15  # nodes are evenly spread below it, and thin out above
_MU_0 = 4e-7 * math.pi
_MM_PER_M = 1000


def skin_depth_mm(settings: FieldSettings) -> float:
    mu_sigma = _MU_0 * settings.permeability * settings.conductivity_s_per_m
    return _MM_PER_M / math.sqrt(math.pi * 1e3 * settings.drive_khz * mu_sigma)


def look_up(table: Complexes, y_mm: Reals) -> Complexes:
    """Tables (..., points), which are centred on y = 0, at any places: (..., *y_mm.shape)."""
    points = table.shape[-1]
    place = np.clip(y_mm / _STEP_MM + points // 2, 0, points - 2)
    below = place.astype(np.intp)
    values = table.take(below, axis=-1)
    rise = table.take(below + 1, axis=-1)
    rise -= values
    rise *= place - below
    values += rise
    return np.asarray(values)


def crop(table: Complexes, reach_mm: float) -> Complexes:
    middle, half = _POINTS // 2, min(math.ceil(reach_mm / _STEP_MM), _POINTS // 2)
    return table[..., middle - half : middle + half].copy()


def _table(spectrum: Complexes) -> Complexes:
    return np.fft.fftshift(np.fft.ifft(spectrum), axes=-1) / _STEP_MM


class FieldModel:
    """Without `gap_term` this is the paper's model. The term holds for magnetic metals only."""

    def __init__(
        self,
        settings: FieldSettings,
        nodes: int = 32,
        most_alpha: float = 2.5,
        *,
        gap_term: bool = True,
    ) -> None:
        self.settings = settings
        self.p = settings.permeability * skin_depth_mm(settings) / (1 + 1j)  # mu_r / k
        # Gauss-Legendre quadrature over alpha, through the substitution alpha = knee sinh(angle).
        roots, weights = np.polynomial.legendre.leggauss(nodes)
        stretch = math.asinh(most_alpha / _ALPHA_KNEE)
        angle = stretch * (roots + 1) / 2
        self.alpha = _ALPHA_KNEE * np.sinh(angle)
        self._weights = _MM_PER_M / np.pi * weights / 2 * _ALPHA_KNEE * stretch * np.cosh(angle)
        self._gamma = np.hypot(self.alpha[:, None], _BETA)
        # Where a notch's sources lie, and the mixes of them that a lone notch keeps apart.
        self.offsets_mm: Reals = np.zeros(1)
        self.modes: Reals = np.ones((1, 1))
        if gap_term and settings.is_magnetic:
            self.offsets_mm = np.array([-0.5, 0.5]) * settings.gap_mm
            self.modes = np.array([[1, 1], [1, -1]]) / math.sqrt(2)

    @classmethod
    def quick(cls, settings: FieldSettings) -> "FieldModel":
        """With just enough nodes for the notches' field; too few for the bare plate's."""
        # A wide coil's spectrum ripples, and a narrow or low one's reaches further.
        # Both sizes are measured against the default probe's.
        width = settings.coil_across_mm / 11.5
        height = (settings.coil_rise_mm + settings.lift_off_mm) / 3.16
        ripple, reach = max(width, 1), 1 / min(width, height, 1)
        if settings.probe == "fixed" or not settings.is_magnetic:
            return cls(settings, math.ceil(8 * ripple**0.5 * reach**0.5), reach)
        return cls(settings, math.ceil(4 * ripple**0.7 * reach**0.5), 0.85 * reach)

    def bare_table(self, lift_off_mm: float, bin_mm: float = 0.0, plate: bool = True) -> Complexes:
        """B against y - c, summed over alpha and averaged over `bin_mm`."""
        spectrum = np.zeros(_POINTS, complex)
        for weight, coil, gamma in zip(self._weights, self._coil, self._gamma, strict=True):
            reflection = (1 - self.p * gamma) / (1 + self.p * gamma) if plate else 0
            direct = weight * coil * np.exp(-gamma * self.settings.coil_rise_mm)
            spectrum += direct * (1 + reflection * np.exp(-2 * gamma * lift_off_mm))
        return _table(0.5j * _BETA * spectrum * np.sinc(_BETA * bin_mm / (2 * np.pi)))

    def drive_table(self, lift_off_mm: float) -> Complexes:
        """S against eta - c: (alphas, points)."""
        height_mm = lift_off_mm + self.settings.coil_rise_mm
        return _table(-self._coil * np.exp(-self._gamma * height_mm) / (1 + self.p * self._gamma))

    def pick_up_table(self, lift_off_mm: float, bin_mm: float = 0.0) -> Complexes:
        """P against y - eta, times each alpha's weight, averaged over `bin_mm`."""
        gamma = self._gamma
        slope = _BETA * np.sinc(_BETA * bin_mm / (2 * np.pi)) * self._weights[:, None]
        return _table(slope * np.exp(-gamma * lift_off_mm) / gamma / (1j + 1j * self.p * gamma))

    def coupling(self, notches_mm: Reals) -> Complexes:
        """Gamma between all modes of all notches: (alphas, modes x notches, the same)."""
        sources_mm = (self.offsets_mm[:, None] + notches_mm).ravel()
        apart_mm, alpha = np.abs(sources_mm[:, None] - sources_mm), self.alpha[:, None, None]
        # Kummer's method: the slowly converging part of the transform, 1 / (p gamma^2), is
        # exp(-alpha |y|) / (2 alpha p) in closed form, here made as periodic as the tables are.
        slow = np.exp(-alpha * apart_mm) + np.exp(-alpha * (_PERIOD_MM - apart_mm))
        slow /= -2 * alpha * np.expm1(-alpha * _PERIOD_MM)
        mix = np.kron(self.modes, np.eye(notches_mm.size))
        return np.asarray(mix @ (slow / self.p - look_up(self._coupling_rest, apart_mm)) @ mix.T)

    def loads(self, depths_mm: Reals) -> Complexes:
        """L, which is diagonal by mode: (alphas, modes x notches)."""
        p, gap_mm, alpha = self.p, self.settings.gap_mm, self.alpha[:, None]
        t = (2 * p + gap_mm) * alpha * np.tanh(alpha * depths_mm)
        if self.offsets_mm.size == 1:
            return np.asarray(t)
        # The walls and the gap are a shorted transmission line, less two corners.
        decay = np.sqrt(alpha**2 + 2 / (p * gap_mm))
        z = 2 * np.tanh(decay * depths_mm) / (p * decay) - 8 / (np.pi * self.settings.permeability)
        return np.hstack([t / 2, 2 * (1 / z - p / gap_mm)])

    def bare_field(self, y_mm: Reals) -> Complexes:
        """Of a plate with no notch, at distances from the coil's centre."""
        return look_up(self._bare, y_mm)

    def notch_field(
        self,
        notches_mm: Reals,
        y_mm: Reals,
        coil_mm: float | None,
        depths_mm: Reals | None = None,
    ) -> Complexes:
        """What the notches add, with the coil at `coil_mm`, or else over the pick-up."""
        if depths_mm is None:
            depths_mm = np.full(notches_mm.size, self.settings.depth_mm)
        loads = self.loads(depths_mm)[:, :, None]
        mix = np.kron(self.modes, np.eye(notches_mm.size))
        # (I + L Gamma) f = -L s for each alpha, solved as a matrix from potentials s to sources f.
        system = np.eye(len(mix)) + loads * self.coupling(notches_mm)
        responses = mix.T @ np.linalg.solve(system, -loads * mix)
        sources_mm = (self.offsets_mm[:, None] + notches_mm).reshape(-1, 1)
        to_coil_mm = sources_mm - (y_mm if coil_mm is None else coil_mm)
        field = np.zeros(y_mm.size, complex)
        for response, drive, pick_up in zip(responses, *self._tables, strict=True):
            sources = response @ look_up(drive, to_coil_mm)
            field += (look_up(pick_up, y_mm - sources_mm) * sources).sum(0)
        return field

    @cached_property
    def _coil(self) -> Reals:
        """A, the transform of the coil's area."""
        length_mm, width_mm = self.settings.coil_length_mm, self.settings.coil_width_mm
        if self.settings.coil == "circle":
            from scipy.special import j1  # the daemon does without scipy for the usual coil

            return np.asarray(np.pi * length_mm * j1(self._gamma * length_mm / 2) / self._gamma)
        across, along = self.alpha[:, None] * width_mm, _BETA * length_mm
        area = length_mm * width_mm / 2
        return area * np.sinc((across + along) / 4 / np.pi) * np.sinc((across - along) / 4 / np.pi)

    @cached_property
    def _coupling_rest(self) -> Complexes:
        return _table(1 / (self.p * self._gamma**2 * (1 + self.p * self._gamma)))

    @cached_property
    def _bare(self) -> Complexes:
        return self.bare_table(self.settings.lift_off_mm)

    @cached_property
    def _tables(self) -> tuple[Complexes, Complexes]:
        lift_off_mm = self.settings.lift_off_mm
        return self.drive_table(lift_off_mm), self.pick_up_table(lift_off_mm)
