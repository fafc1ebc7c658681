"""Line tags as etched: microstrip physics and tolerances, not the decoder's model."""

from collections.abc import Callable, Mapping

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import Capture, Sweep, require_kind
from dsp.errors import InputError
from dsp.free_space import LIGHT_M_S
from dsp.line.board.microstrip import strip_sizes, strip_waves
from dsp.line.code import CODES, LEVELS_OHM, PORT_OHM, impedances_of, symbols_of
from dsp.line.family import LineFamily
from dsp.line.over_the_air import READING_DISTANCE_M
from dsp.one_port import STANDARD_REFLECTIONS
from dsp.plan import Plan, Reach, SweepPlan
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.stock import DemoDoor, Flaw, Stock, Target

Reflection = Callable[[Reals], Complexes]
_THIN_SKIN_HZ = 40e6  # the microstrip loss formula fails below this
# What microstrip on these behaves as, whatever a board was drawn for: eps_r and tan_d.
_REAL_LAMINATES = {"RO4003C": (3.55, 0.0027), "RO4350B": (3.66, 0.0037)}


def _through_line(
    load_ohm: Complexes, line_ohm: Complexes | float, exponent: Complexes
) -> Complexes:
    """The input impedance of a loaded line; `exponent` is gamma x length."""
    tanh = np.tanh(exponent)
    return line_ohm * (load_ohm + line_ohm * tanh) / (line_ohm + load_ohm * tanh)


def _constant(value: float) -> Reflection:
    return lambda frequency_hz: np.full(frequency_hz.size, value, complex)


def _swept(reflection: Reflection) -> Target:
    def capture(plan: Plan) -> Capture:
        if not isinstance(plan, SweepPlan):
            raise InputError("line tags are read by a VNA")
        return Sweep(plan.frequency_hz, reflection(plan.frequency_hz))

    return capture


def _room(frequency_hz: Reals) -> Complexes:
    """The reader antenna's own mismatch, and a wall."""
    jw = 2j * np.pi * frequency_hz
    return np.asarray(0.15 * np.exp(-jw * 0.4e-9) + 0.02 * np.exp(-jw * 13e-9))


def through_the_air(reflection: Reflection, moved_m: float = 0.0) -> Target:
    """The reflection behind a tag antenna: 30 dB down at the reading distance, and no multipath."""

    def seen(frequency_hz: Reals) -> Complexes:
        jw = 2j * np.pi * frequency_hz
        distance_m = READING_DISTANCE_M + moved_m
        link = 10**-1.5 * (READING_DISTANCE_M / distance_m) ** 2
        # The antenna's structural mode, and its mismatch as the tag sees it.
        own_echo, mismatch = 0.45 * np.exp(-jw * 0.1e-9), 0.2 * np.exp(-jw * 0.25e-9)
        behind = reflection(frequency_hz) * np.exp(-jw * 0.3e-9)
        returned = own_echo + behind / (1 - mismatch * behind)
        flight = np.exp(-2 * jw * distance_m / LIGHT_M_S)
        return np.asarray(_room(frequency_hz) + link * flight * returned)

    return _swept(seen)


class LineStock(Stock[LineFamily]):
    demo_door = DemoDoor("litevna")
    usual_snr_db = 40.0

    def tag(self, tag_id: int) -> Target:
        return self._mounted(self.etch(self._impedances_ohm(tag_id)))

    def flawed(self, tag_id: int, flaw: Flaw) -> Target:
        rng, impedances_ohm = self.rng, self._impedances_ohm(tag_id)
        if flaw == "damaged":  # nicks and solder splashes
            for section in rng.integers(len(impedances_ohm), size=rng.integers(1, 4)):
                impedances_ohm[section] = rng.uniform(28, 100)
            return self._mounted(self.etch(impedances_ohm))
        if flaw == "two-tags":
            first = self.etch(impedances_ohm)
            second = self.etch(self._impedances_ohm(self.family.random_id(rng)))
            share = rng.uniform(0, 0.5)
            return self._mounted(lambda hz: (1 - share) * first(hz) + share * second(hz))
        sections = int(rng.choice([n for n in CODES if n != len(impedances_ohm)]))
        symbols = symbols_of(int(rng.integers(CODES[sections].id_count)), sections)
        return self._mounted(self.etch(list(map(float, impedances_of(symbols)))))

    def props(self) -> Mapping[str, Target]:
        standards = {name: _constant(s11) for name, s11 in STANDARD_REFLECTIONS.items()}
        if self.family.settings.over_the_air:
            ended = {name: through_the_air(end) for name, end in standards.items()}
            return {"empty": _swept(_room), **ended}
        return {name: _swept(end) for name, end in {"empty": _constant(1), **standards}.items()}

    def synthesise(self, target: Target, snr_db: float) -> Capture:
        sweep = require_kind(target(self.family.plan(Reach(Sweep))), Sweep)
        # Against the tag's own power; a matched load has none, so it gets a weak tag's.
        signal = max(float(np.sqrt(np.mean(np.abs(sweep.s11) ** 2))), 0.2)
        noise = complex_noise(self.rng, signal * 10 ** (-snr_db / 20), sweep.s11.size)
        return Sweep(sweep.frequency_hz, sweep.s11 + noise)

    def etch(self, impedances_ohm: list[float]) -> Reflection:
        """One board with its own errors of width and laminate, its connectors and its load."""
        rng, design = self.rng, self.family.settings
        sizes = np.array([strip_sizes(design)[ohm] for ohm in LEVELS_OHM])
        slope, intercept = np.polyfit(np.log(LEVELS_OHM), np.log(sizes[:, 0]), 1)
        # Off-level sections continue the trend of the levels' widths.
        bend = np.log(sizes[:, 0]) - slope * np.log(LEVELS_OHM) - intercept
        log_ohm = np.log(impedances_ohm)
        width_mm = np.exp(
            slope * log_ohm + intercept + np.interp(log_ohm, np.log(LEVELS_OHM), bend)
        )
        # Etching: one bias for the board, and a scatter from section to section.
        width_mm += rng.uniform(-0.025, 0.025) + rng.normal(0, 0.008, width_mm.size)
        length_mm = np.interp(impedances_ohm, LEVELS_OHM, sizes[:, 1])
        eps_r, tan_d = _REAL_LAMINATES.get(design.laminate_name or "", (design.eps_r, design.tan_d))
        board = design.but(
            eps_r=eps_r * rng.uniform(0.985, 1.015),
            tan_d=tan_d,
            height_mm=design.height_mm * rng.uniform(0.97, 1.03),
        )
        roughness_um, step_scale = rng.uniform(0.4, 2.8), rng.uniform(0.5, 1.5)
        near_end, far_end = self._connector(), self._connector()
        load = rng.uniform(0, 0.03) * np.exp(2j * np.pi * rng.integers(2) / 2)

        # The series inductance and shunt capacitance of each step, after Gupta's closed forms.
        ohm = np.r_[PORT_OHM, impedances_ohm, PORT_OHM]
        contrast = np.minimum(ohm[1:] / ohm[:-1], ohm[:-1] / ohm[1:])
        step_h = step_scale * 0.987e-9 * design.height_mm * (1 - contrast) ** 2 / 4
        step_f = step_scale * 0.03e-12 * design.height_mm * np.log(contrast) ** 2 / 0.813

        def reflection(frequency_hz: Reals) -> Complexes:
            jw = 2j * np.pi * frequency_hz
            valid_hz = np.maximum(frequency_hz, _THIN_SKIN_HZ + 1e-6 * frequency_hz)
            line_ohm, gamma = strip_waves(board, width_mm, valid_hz, roughness_um)
            gamma = gamma * frequency_hz / valid_hz
            end = 1j * load * frequency_hz / 6e9  # a stray L or C, which reflects `load` at 6 GHz
            seen_ohm = far_end(PORT_OHM * (1 + end) / (1 - end), jw)
            for k in reversed(range(ohm.size - 1)):
                half_series = jw * step_h[k] / 2
                seen_ohm = 1 / (1 / (seen_ohm + half_series) + jw * step_f[k]) + half_series
                if k:
                    exponent = gamma[k - 1] * length_mm[k - 1]
                    seen_ohm = _through_line(seen_ohm, line_ohm[k - 1], exponent)
            seen_ohm = near_end(seen_ohm, jw)
            return (seen_ohm - PORT_OHM) / (seen_ohm + PORT_OHM)

        return reflection

    def _connector(self) -> Callable[[Complexes, Complexes], Complexes]:
        delay_s, line_ohm, series_h, shunt_f = self.rng.uniform(
            [0, 48.5, 0, 0], [120e-12, 51.5, 0.1e-9, 60e-15]
        )
        return lambda load_ohm, jw: _through_line(
            1 / (1 / load_ohm + jw * shunt_f) + jw * series_h, line_ohm, jw * delay_s
        )

    def _mounted(self, reflection: Reflection) -> Target:
        if self.family.settings.over_the_air:
            return through_the_air(reflection, self.rng.uniform(-0.03, 0.03))
        return _swept(reflection)

    def _impedances_ohm(self, tag_id: int) -> list[float]:
        symbols = symbols_of(tag_id, self.family.settings.issued_sections)
        return list(map(float, impedances_of(symbols)))
