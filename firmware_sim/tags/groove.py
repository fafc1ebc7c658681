"""Groove tags as milled: Hankel functions frequency by frequency, not the decoder's model."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import hankel2

from dsp.arrays import Complexes, Reals
from dsp.capture import Capture, Sweep, Waveform, require_kind
from dsp.errors import InputError
from dsp.groove import code
from dsp.groove.family import GrooveFamily
from dsp.groove.layout import DEPTH_TOLERANCE, POSITION_TOLERANCE
from dsp.groove.marching import END_CORRECTION
from dsp.groove.pulse import Triangle, fade
from dsp.one_port import STANDARD_REFLECTIONS
from dsp.plan import Plan, SweepPlan, WaveformPlan
from firmware_sim.stock import DemoDoor, Flaw, Stock, Target

# From wavenumbers in 1/w to (channels, wavenumbers), for an incident field of 1.
Transfer = Callable[[Complexes], Complexes]

_PULSE_V = 0.1
_CROSSTALK = 0.02  # from the source straight to each channel
_SENSOR_GAIN = 4.0  # times the root of its distance, which brings it to about a probe's level
_PERIOD, _LEAD_IN = 512, 96  # in w/c: the transform's period, and its start before the pulse
_OVERSAMPLING, _TOP_FREQUENCY = 16, 0.9  # samples in each w/c; in c/w
# Grooves of equal depth can ring almost for ever. Damping keeps that from wrapping round.
_DAMPING = 5 / _PERIOD
_WAVENUMBERS = 2 * np.pi * np.arange(_TOP_FREQUENCY * _PERIOD) / _PERIOD - 1j * _DAMPING
_APART = np.array([-1, 1]) / 6**0.5  # as widely spread as the distances between two mouths
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def _admittance(k: Complexes, gap: float) -> Complexes:
    """The field of one mouth, averaged over another or over itself."""
    if gap:
        return np.asarray(k / 2 * hankel2(0, np.outer(k, gap + _APART)).mean(axis=1))
    # Squaring the nodes tames the logarithm at no distance.
    root = (_NODES + 1) / 2
    return np.asarray(k * (hankel2(0, np.outer(k, root**2)) @ (_WEIGHTS * root * (1 - root**2))))


class GrooveStock(Stock[GrooveFamily]):
    """A stand-off sensor is taken as shielded from the source and from the plate's own glint."""

    demo_door = DemoDoor("litevna", tag={"width_mm": 8, "sensor_mm": [-96, 128]})
    usual_snr_db = 30.0

    def tag(self, tag_id: int) -> Target:
        return self.lit(self.mill(*np.array(self.family.grooves(tag_id), float)))

    def flawed(self, tag_id: int, flaw: Flaw) -> Target:
        rng = self.rng
        depths, positions = np.array(self.family.grooves(tag_id), float)
        if flaw == "damaged":  # swarf or ice in some grooves
            for groove in rng.integers(depths.size, size=rng.integers(1, 4)):
                depths[groove] *= rng.uniform(0.3, 1)
            return self.lit(self.mill(depths, positions))
        if flaw == "two-tags":
            first = self.mill(depths, positions)
            second = self.mill(*np.array(self.family.grooves(self.family.random_id(rng)), float))
            share = rng.uniform(0, 0.5)
            return self.lit(lambda k: (1 - share) * first(k) + share * second(k))
        count = int(rng.choice([n for n in range(2, code.MAX_GROOVES + 1) if n != depths.size]))
        other = code.grooves_of(int(rng.integers(code.issued_ids(count, False))), count)
        return self.lit(self.mill(*np.array(other, float)))

    def props(self) -> Mapping[str, Target]:
        bare = self.lit(lambda k: np.ones((self._channels, k.size), complex))
        plate = self.lit(lambda k: np.zeros((self._channels, k.size), complex))

        def standard(s11: complex) -> Target:
            def capture(plan: Plan) -> Capture:
                if isinstance(plan, SweepPlan):
                    return Sweep(plan.frequency_hz, np.full(plan.points, s11, complex))
                return plate(plan)  # a sampler sees nothing of a VNA's standard

            return capture

        standards = {name: standard(s11) for name, s11 in STANDARD_REFLECTIONS.items()}
        return {"empty": bare, "pulse": bare, "plate": plate, **standards}

    def synthesise(self, target: Target, snr_db: float) -> Capture:
        settings = self.family.settings
        setup = settings.setup(settings.issued_grooves)
        sweep_along = setup.slant * setup.longest_tag
        start = math.floor(min(sweep_along, 0) + max(setup.flight() - 20, 0))
        samples = (128 if setup.sensor else 101) + math.ceil(abs(sweep_along))
        plan = WaveformPlan(settings.unit_s, samples, setup.channels, start * settings.unit_s)
        seen, plate = (require_kind(t(plan), Waveform) for t in (target, self.props()["plate"]))
        volts = seen.volts - plate.volts
        # Against the target's own power; a flat plate has none, so it gets a weak tag's.
        signal_v = float(np.sqrt(np.mean(volts**2))) or 0.2 * _PULSE_V
        noise = self.rng.normal(0, signal_v * 10 ** (-snr_db / 20), volts.shape)
        return Waveform(plan.time_s, volts + noise)

    def mill(self, depths: Reals, positions: Reals) -> Transfer:
        """One tag with its own errors. The probes sit on its first grooves, as far as they go."""
        setup = self.family.settings.setup(depths.size)
        depths = depths - END_CORRECTION + self.rng.normal(0, DEPTH_TOLERANCE / 2, depths.size)
        positions = positions + self.rng.normal(0, POSITION_TOLERANCE / 2, depths.size)

        def transfer(k: Complexes) -> Complexes:
            # Method of moments, one voltage a mouth: Y V = 2 x the incident field.
            admittance = np.empty((k.size, depths.size, depths.size), complex)
            mouth = _admittance(k, 0)
            for i, depth in enumerate(depths):
                admittance[:, i, i] = mouth - 1j / np.tan(k * depth)
                for j in range(i):
                    coupling = _admittance(k, positions[i] - positions[j])
                    admittance[:, i, j] = admittance[:, j, i] = coupling
            drive = 2 * np.exp(-1j * np.outer(k, positions * setup.slant))
            volts = np.linalg.solve(admittance, drive[..., None])[..., 0].T
            if setup.sensor is None:
                return np.vstack([volts, np.zeros((self._channels, k.size))])[: self._channels]
            # Each mouth radiates as a magnetic line current, averaged over two Gauss points.
            along = setup.sensor[0] - positions[:, None, None]
            distance = np.hypot(along + np.array([[-1], [1]]) / 12**0.5, setup.sensor[1])
            waves = hankel2(1, k * distance) * setup.sensor[1] / distance
            field = -0.5j * k * (waves.mean(axis=1) * volts).sum(axis=0, keepdims=True)
            return np.asarray(field * _SENSOR_GAIN * setup.flight() ** 1.5 / setup.sensor[1] / 1.5)

        return transfer

    def pulse(self, k: Complexes) -> Complexes:
        """The generator's: the ideal pulse with its corners rounded by a two-pole filter."""
        ideal = Triangle(self.family.settings.pulse_w).spectrum(1j * k)
        return np.asarray(ideal * np.exp(0.5j * k) / (1 + 0.5j * k - (0.3 * k) ** 2))

    def lit(self, transfer: Transfer) -> Target:
        settings = self.family.settings
        flight = settings.setup(2).flight()

        def received(k: Complexes) -> Complexes:
            return np.asarray(_PULSE_V * (transfer(k) + _CROSSTALK * np.exp(3j * k)))

        def capture(plan: Plan) -> Capture:
            if isinstance(plan, SweepPlan):
                k = 2 * np.pi * settings.unit_s * np.maximum(plan.frequency_hz, 1) + 0j
                return Sweep(plan.frequency_hz, received(k)[0])
            if not isinstance(plan, WaveformPlan):
                raise InputError("groove tags are read by a sampler or a VNA")
            k = _WAVENUMBERS
            start = max(flight - _PERIOD / 4, 0) - _LEAD_IN
            band = fade(_TOP_FREQUENCY - k.real / (2 * np.pi), over=0.1)
            spectra = received(k) * self.pulse(k) * band * np.exp(1j * k * start)
            elapsed = np.arange(_PERIOD * _OVERSAMPLING) / _OVERSAMPLING
            fine = _OVERSAMPLING * np.fft.irfft(spectra, elapsed.size) * np.exp(_DAMPING * elapsed)
            fine_s = (start + elapsed) * settings.unit_s
            volts = np.zeros((plan.channels, plan.samples))
            for channel, row in zip(volts, fine, strict=False):
                channel[:] = np.interp(plan.time_s, fine_s, row, left=0, right=0)
            return Waveform(plan.time_s, volts)

        return capture

    @property
    def _channels(self) -> int:
        return self.family.settings.setup(self.family.settings.issued_grooves).channels
