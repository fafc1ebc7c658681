"""Tags, well and badly made, held still before a simulated door."""

import numpy as np

from dsp.capture import RadarScans, Stream
from dsp.family import make_family
from dsp.line.code import PORT_OHM
from dsp.line.family import LineFamily
from dsp.uwb.aiming.readings import Aimer
from dsp.uwb.family import SEARCHING_RADAR_PLAN, USUAL_PLAN
from firmware_sim.analogue.vna_noise import USUAL_S21_NOISE_DB, s21_noise
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.dock.parked import Parked, Spot
from firmware_sim.dock.scans.radio import Radio
from firmware_sim.dock.scans.receiver import take_scans
from firmware_sim.dock.stock import _Etcher
from firmware_sim.dock.tag import BOARD_ECHO_M, AirTag
from firmware_sim.stock import make_stock


class Hand(Parked):
    """It sways at 1 Hz. Metal things begin `behind_m` behind the tag, if that is given."""

    def __init__(self, tag, range_m, rng, sway_m, turn_deg, behind_m):
        super().__init__(Spot(range_m=range_m, along_m=rng.uniform(-0.04, 0.04)), tag, rng)
        self._sway_m, self._phase = sway_m, rng.uniform(0, 7)
        self.parts.places_m[:, 1] += behind_m or 0
        if behind_m is None:
            self.parts.crossed_m[:] = self.parts.copolar_m[:] = 0
        for mounted in self.tags:
            vars(mounted).update(roll_rad=np.radians(turn_deg), yaw_rad=rng.uniform(-0.15, 0.15))

    def middle_m(self, time_s):
        sway_m = self._sway_m * np.sin(2 * np.pi * time_s + self._phase)
        return super().middle_m(time_s) + np.outer(sway_m, [0, 1, 0])


class Rig:
    def __init__(self, instrument, seed, tag_format=2, **door):
        self.is_radar = instrument == "pulson"
        self.stock = make_stock(make_family("uwb", {"format": tag_format}), seed, instrument)
        self.stock.door = self.door = Door(DoorSettings(unit=seed, **door))
        self.format, self.rng = self.stock.family.settings.tag_format, self.stock.rng
        self.range_m = 0.5 if self.is_radar else 0.3

    def tag(self, tag_id, flaw=None):
        made, stock = self.format, self.stock
        etcher = _Etcher(LineFamily(stock.family.settings.line), self.rng)
        if flaw == "no-load":  # the etcher asks for the near end's joint, and then the far end's
            pad_f = self.rng.uniform(0.02e-12, 0.3e-12)
            joints = iter([lambda ohm, jw: ohm, lambda ohm, jw: 1 / (jw * pad_f)])
            etcher._connector = lambda: next(joints)
        delay = [] if flaw == "no-delay-line" else [PORT_OHM] * round(made.delay_s / made.section_s)
        code = made.impedances_ohm(tag_id)[:: -1 if flaw == "reversed" else 1]
        line = etcher.etch(delay + code)
        strength = 0 if flaw == "no-code" else 1
        stretch = {"slow": 1.09, "fast": 0.93}.get(flaw, 1)
        board = BOARD_ECHO_M if made.number == 2 else None
        return AirTag(lambda hz: strength * line(stretch * hz), stock.antenna, board)

    def hold(self, tag, range_m=None, sway_m=0.002, turn_deg=0, behind_m=None):
        return Hand(tag, range_m or self.range_m, self.rng, sway_m, turn_deg, behind_m)

    def readings(self, bodies, tag_id=None):
        """Of the empty door, and then of each body in turn."""
        aimer = Aimer(self.format, tag_id)
        for number, body in enumerate([None, *bodies]):
            aimer._parts.clear()  # an analyser's views overlap
            yield aimer.feed(self.capture(body, start_s=100 + 10 * number))

    def capture(self, body=None, seconds=None, start_s=100.0):
        scene = [(body, 0.0)] if body else []
        if self.is_radar:
            radio = Radio(plan := SEARCHING_RADAR_PLAN)
            time_s = start_s + np.arange(0, seconds or 0.7, radio.period_s)
            counts = take_scans(self.door, radio, scene, time_s, 0.0, self.rng)
            return RadarScans(time_s, counts, plan.start_ps, plan.integration_index)
        time_s = start_s + np.arange(0, seconds or 1.5, 1 / 300)
        index = np.arange(time_s.size) % USUAL_PLAN.points
        hz = USUAL_PLAN.frequency_hz[index]
        echo, shadow = body.effect(USUAL_PLAN, index, time_s) if body else (0j * hz, 0 * hz)
        s21 = self.door.s21(USUAL_PLAN, index, time_s, echo, shadow)
        noise = s21_noise(self.rng, hz, USUAL_S21_NOISE_DB) + self.door.wifi(hz, self.rng)
        return Stream(time_s, hz, s21 + noise)
