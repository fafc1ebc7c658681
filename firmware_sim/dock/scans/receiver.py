"""From the scene to the radar's counts: timing errors, noise, and clipping pulse by pulse."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from dsp.arrays import Complexes, Counts, Reals
from dsp.capture import RadarScans
from firmware_sim.dock.body import Sighting, unhidden
from firmware_sim.dock.door import Door
from firmware_sim.dock.scans import echoes
from firmware_sim.dock.scans.radio import Radio
from firmware_sim.dock.scans.site import PULSE_NOISE_COUNTS, RadarSite, site_of

_JITTER_S = 0.1e-12
_UNSETTLED_EARLY_S, _UNSETTLED_GAIN, _SETTLING_S = 5e-12, 0.03, 0.3
_FULL_SCALE = RadarScans.PULSE_FULL_SCALE
_SCANS_AT_ONCE = 128  # so that the work stays in cache


def take_scans(
    door: Door,
    radio: Radio,
    scene: Sequence[Sighting],
    time_s: Reals,
    started_s: float,
    rng: np.random.Generator,
    noise_gain: float = 1.0,
) -> Counts:
    """The scans that begin at these times, from a radar that has scanned since `started_s`."""
    site, damage = site_of(door.settings, radio.plan), door.damage
    drift, delay_s = site.drift(time_s)
    unsettled = np.exp((started_s - time_s) / _SETTLING_S)
    gain = radio.amplitude * damage.receiver_gain * (1 + drift + _UNSETTLED_GAIN * unsettled)
    delay_s += _JITTER_S * rng.standard_normal(time_s.size) - _UNSETTLED_EARLY_S * unsettled
    counts = np.empty((time_s.size, radio.plan.samples), np.int32)
    for first in range(0, time_s.size, _SCANS_AT_ONCE):
        part = slice(first, first + _SCANS_AT_ONCE)
        errors = gain[part, None].astype("f4") * site.window.delayed(delay_s[part])
        aired = errors * (damage.echo_gain * site.window.delayed(np.array(damage.echo_delay_s)))
        pulse = _samples(errors * site.leak(damage), site.synthesis)
        pulse += _echoes(site, radio, scene, time_s[part], aired)
        counts[part] = _summed(pulse, radio.pulses, noise_gain * PULSE_NOISE_COUNTS, rng)
    return counts


def _echoes(
    site: RadarSite, radio: Radio, scene: Sequence[Sighting], time_s: Reals, errors: Complexes
) -> Reals:
    """One pulse's echoes from the room and from the bodies in it, in counts."""
    block_times_s, size = radio.block_times_s, RadarScans.BLOCK_SAMPLES
    samples = np.zeros((time_s.size, radio.plan.samples), np.float32)
    spectra = np.zeros_like(errors)
    room_seen = np.ones((time_s.size, len(site.room)), np.float32)
    for body, start_s in scene:
        in_view = body.in_view(time_s - start_s)
        if not (here := np.flatnonzero(in_view)).size:
            continue
        moments_s = time_s[here, None] - start_s + block_times_s
        middle_m = body.middle_m(moments_s.ravel()).reshape(here.size, -1, 3)
        room_seen[here] *= 1 - in_view[here, None] * body.hides(middle_m[:, -1:], site.room_m)
        seen = (in_view[here] * unhidden(body, start_s, time_s[here], scene))[:, None].astype("f4")
        spectra[here] += seen * echoes.clutter(site, body, middle_m)
        for tag in body.tags:
            by_block = echoes.tag_echo(site, tag, middle_m) * (seen * errors[here])[:, None]
            for block in range(block_times_s.size):
                columns = slice(block * size, (block + 1) * size)
                samples[here, columns] += _samples(by_block[:, block], site.synthesis[:, columns])
    return samples + _samples(errors * (spectra + room_seen @ site.room), site.synthesis)


def _samples(spectra: Complexes, synthesis: Reals) -> Reals:
    return np.asarray(np.ascontiguousarray(spectra, np.complex64).view(np.float32) @ synthesis)


def _summed(pulse: Reals, pulses: int, noise: float, rng: np.random.Generator) -> Reals:
    """Each pulse is clipped with its own noise, so the knee is soft and a clipped sum is quiet."""
    spread = rng.standard_normal(pulse.shape, np.float32) * (noise * pulses**0.5)
    near = np.abs(pulse) > _FULL_SCALE - 4 * noise
    if near.any():
        level = pulse[near].astype(float)
        over, under = (level - _FULL_SCALE) / noise, (-level - _FULL_SCALE) / noise
        pulse[near] = level - noise * (_mean_excess(over) - _mean_excess(under))
        spread[near] *= np.sqrt(np.maximum(ndtr(-over) - ndtr(under), 0))
    limit = _FULL_SCALE * pulses
    return np.asarray(np.clip(np.rint(pulse * pulses + spread), -limit, limit))


def _mean_excess(mean: Reals) -> Reals:
    """The mean of max(x, 0), for a normal x with this mean and a standard deviation of 1."""
    return np.asarray(mean * ndtr(mean) + np.exp(-(mean**2) / 2) / np.sqrt(2 * np.pi))
