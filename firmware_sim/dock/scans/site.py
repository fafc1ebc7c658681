"""What stays at a radar's door: its pulse, cables, antenna switch, leaks, drift and room."""

from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import LIGHT_M_S
from dsp.plan import RadarPlan
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.dock import propagation
from firmware_sim.dock.door import DoorSettings
from firmware_sim.dock.faults import Damage
from firmware_sim.dock.loads.parts import Parts, corners, cylinders, edges, jumble
from firmware_sim.dock.scans.pulse import band_limits_hz, pulse_spectrum
from firmware_sim.dock.scans.window import ScanWindow

PULSE_NOISE_COUNTS = 3.5
_BARE_ZERO_RANGE_S = 10.1e-9
_CABLE_M_S, _CABLE_LOSS_DB_PER_M = 0.7 * LIGHT_M_S, 0.8  # PTFE, at 4 GHz
# The link is stated for 3 dBi. Only the receiver's gain adds: the sender's is turned down again.
_RECEIVING_GAIN_DB = 6.0
_SWITCH_LEAK = 10 ** (-20 / 20)
_ANTENNA_MISMATCH, _PORT_MISMATCH = 0.08, 0.15
# Inside the radar the pulse rings on, and at the least gain it clips for 2.5 ns.
_INNER_LEAK_COUNTS, _INNER_LEAK_DB_PER_S = 400.0, 3.9e9
_DRIFT_S, _DRIFT_GAIN, _DRIFT_PERIOD_S = 0.8e-12, 0.01, (3000, 9000)  # each of two swings


class RadarSite:
    """Drawn from the door's unit number alone, so that a calibration serves every process."""

    def __init__(self, settings: DoorSettings, plan: RadarPlan) -> None:
        rng = np.random.default_rng([settings.unit, 440])
        self._cables_s = settings.cable_m * rng.uniform(0.97, 1.03, 2) / _CABLE_M_S
        zero_range_s = _BARE_ZERO_RANGE_S + self._cables_s.sum()
        self.window = window = ScanWindow(plan, zero_range_s, band_limits_hz(settings.band))
        link_db = settings.link_db + _RECEIVING_GAIN_DB - _CABLE_LOSS_DB_PER_M * settings.cable_m
        at_one_metre = propagation.path(*np.array([[0.0], [1.0], [0.0]]))[1].item()
        peak_counts = PULSE_NOISE_COUNTS * 10 ** (link_db / 20) / at_one_metre  # for an S21 of 1
        self.synthesis = window.synthesis(peak_counts * self._response(settings.band, rng))

        # Through the switch each antenna both sends and receives a little, and so sees copolar.
        switch = _SWITCH_LEAK * np.exp(2j * np.pi * rng.random(2))
        self.copolar_share = complex(switch.mean())
        self._antenna_ends = window.spectra(self._cables_s - self._cables_s[::-1], switch / 2)
        self._leaks = [self._air_leak(settings.leak_db, rng) for _ in ("as mounted", "moved")]
        self._inner_leak = self._ringing(rng) * _INNER_LEAK_COUNTS / peak_counts
        self._drift_period_s = rng.uniform(*_DRIFT_PERIOD_S, (2, 2, 1))
        self._drift_phase_rad = rng.uniform(0, 2 * np.pi, (2, 2, 1))
        self._drift = settings.drift

        room = _room(rng)
        self.room_m = room.places_m
        path_m, size = propagation.path(*room.places_m.T)
        self.room = window.spectra(path_m / LIGHT_M_S, size * self.lengths_m(room))

    def lengths_m(self, parts: Parts) -> Complexes:
        return parts.crossed_m + self.copolar_share * parts.copolar_m

    def leak(self, damage: Damage) -> Complexes:
        """All that arrives without having been to the room."""
        mismatches = [_ANTENNA_MISMATCH, 1.0 if damage.antenna_is_off else _ANTENNA_MISMATCH]
        through_air = damage.leak_gain * self._leaks[damage.antenna_has_moved]
        return np.asarray(self._inner_leak + through_air + mismatches @ self._antenna_ends)

    def drift(self, time_s: Reals) -> tuple[Reals, Reals]:
        """The drift of the gain, as a share, and that of the delay, in seconds."""
        swings = np.sin(2 * np.pi * time_s / self._drift_period_s + self._drift_phase_rad)
        gain, delay = self._drift * swings.sum(1)
        return _DRIFT_GAIN * gain, _DRIFT_S * delay

    def _response(self, band: str, rng: np.random.Generator) -> Complexes:
        """The spectrum of pulse, cables and antennas, scaled so that its envelope peaks at 1."""
        window = self.window
        off_middle = window.frequency_hz / window.frequency_hz.mean() - 1
        tilt, chirp_rad, phase_rad = rng.uniform([-0.6, -15, 0], [0.2, 15, 2 * np.pi])
        response = pulse_spectrum(band, window.frequency_hz)
        response *= np.exp(tilt * off_middle + 1j * (phase_rad + chirp_rad * off_middle**2))
        # The antennas ring, and a little of the pulse goes down each cable twice more.
        late_s = np.r_[rng.uniform([0.3e-9, 0.9e-9], [0.8e-9, 2e-9]), 2 * self._cables_s]
        sizes = np.r_[0.1, 0.03, [_ANTENNA_MISMATCH * _PORT_MISMATCH] * 2]
        response *= 1 + (sizes * np.exp(2j * np.pi * rng.random(4))) @ window.delayed(late_s)
        envelope = np.abs(window.delayed(np.linspace(-1e-9, 1e-9, 201)) @ response)
        return np.asarray(response / envelope.max())

    def _air_leak(self, leak_db: float, rng: np.random.Generator) -> Complexes:
        """Straight across from one antenna to the other, and then by way of their bracket."""
        delay_s = propagation.ANTENNA_SPACING_M / LIGHT_M_S + np.r_[0, rng.uniform(0.3e-9, 3e-9, 4)]
        sizes = np.exp(-delay_s / 1.2e-9 + 2j * np.pi * rng.random(delay_s.size))
        sizes *= 10 ** (leak_db / 20) / np.linalg.norm(sizes)
        return np.asarray(self.window.spectra(delay_s, sizes).sum(0))

    def _ringing(self, rng: np.random.Generator) -> Complexes:
        late_s = np.arange(0, 25e-9, 0.7e-9)
        sizes = 10 ** (-_INNER_LEAK_DB_PER_S * late_s / 20) * (
            np.exp(2j * np.pi * rng.random(late_s.size)) + complex_noise(rng, 0.2, late_s.size)
        )
        return np.asarray(self.window.spectra(late_s - self._cables_s.sum(), sizes).sum(0))


def _room(rng: np.random.Generator) -> Parts:
    """Across the lane: the other door post, the door's track, a bollard, and stacked goods."""
    post_x_m, post_y_m = rng.uniform([-0.6, 2.6], [0.6, 3.2])
    floor_m = -propagation.ABOVE_FLOOR_M
    return (
        corners(post_x_m, post_y_m, 0.04)
        + edges(post_x_m + rng.uniform(-0.25, 0.25, 3), post_y_m + rng.uniform(-0.1, 0.1, 3))
        + cylinders(post_x_m + rng.uniform(0.4, 0.8), post_y_m - 0.2, 0.08)
        + jumble(rng, 14, (-2.5, post_y_m, -0.8), (2.5, post_y_m + 2, 1.5), 0.08)
        # The dock leveller's hinge and kerbs lie in the floor.
        + jumble(rng, 5, (-1, 0.8, floor_m), (1, 2.6, floor_m + 0.02), 0.03)
    )


site_of = lru_cache(maxsize=8)(RadarSite)
