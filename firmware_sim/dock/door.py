"""What stays at a door: cables, antennas, the amplifier, the leak, the room, and Wi-Fi."""

from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

from dsp.arrays import Complexes, Integers, Reals
from dsp.plan import SweepPlan
from dsp.settings import Settings
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.dock import propagation
from firmware_sim.dock.faults import DOOR_FAULTS, Damage
from firmware_sim.faults import Faults

_ROOM_THINGS, _ROOM_THING_M = 10, 10 ** (-28 / 20)
_CABLE_LOSS_DB = 1.0  # at 1 GHz; it grows as the root of the frequency
_DRIFT_NEPER, _DRIFT_DELAY_S = 0.006, 1e-12  # each of two slow swings
_DRIFT_PERIOD_S = (600, 2400)
_WIFI_HZ, _WIFI_LEVEL = (5.15e9, 5.85e9), 10 ** (-40 / 20)


class DoorSettings(Settings):
    unit: int = Field(1, ge=0, lt=2**32, description="Each has its own cables, leak and room.")
    amplifier_db: float = Field(20, ge=0, le=80, description="From about 40 it is overloaded.")
    leak_db: float = Field(-43, le=0, description="From one antenna straight to the other.")
    drift: float = Field(1, ge=0, le=100, description="Scales the drift of gain and delay.")
    wifi_share: float = Field(0.02, ge=0, le=1, description="Of the points in Wi-Fi's band.")
    outer_pin: int = Field(17, ge=0, description="The pin of the eye nearer the truck.")
    inner_pin: int = Field(27, ge=0, description="The pin of the other eye.")
    eye_m: float = Field(0.5, gt=0, le=0.85, description="From the antennas to each eye.")
    blocked_level: Literal["low", "high"] = Field("high", description="Of a blocked eye's pin.")
    band: Literal["usual", "wide", "narrow"] = Field("usual", description="Of a radar's pulse.")
    cable_m: float = Field(1.5, ge=0, le=10, description="From a radar to each antenna.")
    # Other people's recordings of real radars allow 25 to 36 dB.
    link_db: float = Field(
        28, ge=0, le=60, description="A radar's echo of 1 m2 at 1 m, over one pulse's noise."
    )


class Door:
    """Drawn from its unit number alone, so that a calibration serves every seed and process."""

    def __init__(self, settings: DoorSettings, faults: Faults | None = None) -> None:
        self.settings = settings
        self.faults = faults or Faults(DOOR_FAULTS)
        rng = np.random.default_rng([settings.unit, 21])
        self._cables_s = rng.uniform(8e-9, 14e-9)
        self._dispersion_s2 = rng.uniform(-0.06e-18, 0.06e-18)  # the antennas' phase centres move
        # Ringing in the antennas, and a bounce between an antenna and the amplifier.
        self._ringing = complex_noise(rng, 1, 3) * [0.1, 0.05, 0.015]
        self._ringing_s = rng.uniform([0.2e-9, 0.6e-9, 2e-9], [0.5e-9, 1.2e-9, 4e-9])
        leak = complex_noise(rng, 1, 4) * [1, 0.6, 0.3, 0.1]
        self._leak = 10 ** (settings.leak_db / 20) * leak / np.linalg.norm(leak)
        self._leak_s = np.sort(rng.uniform(0.4e-9, 2.5e-9, 4))
        self._wall_m = rng.uniform(3, 5)
        self._things_m = rng.uniform([-2, 1.8, -1], [2, 4, 1.5], (_ROOM_THINGS, 3))
        self._thing_lengths_m = complex_noise(rng, _ROOM_THING_M, _ROOM_THINGS)
        self._drift_period_s = rng.uniform(*_DRIFT_PERIOD_S, (2, 2, 1))
        self._drift_phase_rad = rng.uniform(0, 2 * np.pi, (2, 2, 1))
        self._moved_leak = self._leak * np.exp(2j * np.pi * rng.uniform(0.2, 0.8, 4))
        self._on_grid = lru_cache(maxsize=4)(self._fixed_parts)

    @property
    def damage(self) -> Damage:
        return Damage.of(self.faults, self.settings.leak_db)

    def s21(
        self,
        plan: SweepPlan,
        index: Integers,
        time_s: Reals,
        echo: Complexes,
        shadow: Reals,
        source_level: float = 1.0,
    ) -> Complexes:
        """S21 at the analyser's port, given `echo` at the antennas' terminals.

        `shadow` is the share of the room that is hidden, and `source_level` is the source's
        amplitude against its maximum.
        """
        damage = self.damage
        chain, leak, room = (part[index] for part in self._on_grid(plan, damage.antenna_has_moved))
        swings = np.sin(2 * np.pi * time_s / self._drift_period_s + self._drift_phase_rad)
        gain, delay = self.settings.drift * swings.sum(1)
        jw = 2j * np.pi * plan.frequency_hz[index]
        drift = np.exp(_DRIFT_NEPER * gain - jw * _DRIFT_DELAY_S * delay)
        aired = damage.echo_gain * np.exp(-jw * damage.echo_delay_s) * ((1 - shadow) * room + echo)
        linear = damage.receiver_gain * chain * drift * (damage.leak_gain * leak + aired)
        # Rapp's model of an amplifier, which here saturates at the source's full power.
        return np.asarray(linear / (1 + np.abs(source_level * linear) ** 4) ** 0.25)

    def wifi(self, frequency_hz: Reals, rng: np.random.Generator) -> Complexes:
        """What bursts of Wi-Fi add to S21, with the source at full power."""
        in_band = (frequency_hz >= _WIFI_HZ[0]) & (frequency_hz <= _WIFI_HZ[1])
        struck = in_band & (rng.random(frequency_hz.size) < self.settings.wifi_share)
        level = _WIFI_LEVEL * self.damage.receiver_gain * self.damage.echo_gain
        return np.asarray(struck * complex_noise(rng, level, frequency_hz.size))

    def s11(self, frequency_hz: Reals) -> Complexes:
        """The sending antenna's mismatch, at the far end of its cable."""
        return np.asarray(0.2 * np.exp(-2j * np.pi * frequency_hz * self._cables_s))

    def _fixed_parts(
        self, plan: SweepPlan, antenna_has_moved: bool
    ) -> tuple[Complexes, Complexes, Complexes]:
        hz = plan.frequency_hz
        gain_db = self.settings.amplifier_db - _CABLE_LOSS_DB * np.sqrt(hz / 1e9)
        cycles = hz * self._cables_s + self._dispersion_s2 * (hz - 4e9) ** 2 / 2
        ringing = 1 + np.exp(-2j * np.pi * np.outer(hz, self._ringing_s)) @ self._ringing
        chain = 10 ** (gain_db / 20) * np.exp(-2j * np.pi * cycles) * ringing
        paths = self._moved_leak if antenna_has_moved else self._leak
        leak = np.exp(-2j * np.pi * np.outer(hz, self._leak_s)) @ paths
        things = propagation.cloud_echo(
            hz, np.zeros((hz.size, 3)), self._things_m, self._thing_lengths_m
        )
        return chain, leak, things + propagation.mirror_echo(hz, self._wall_m)
