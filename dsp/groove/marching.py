"""The Cagniard-DeHoop method of moments, solved by marching on in time (MOT).

Kadlec's equations 2 to 10, with these changes: every groove is driven, the admittance is doubled,
equation 8 takes |x|, and coupling is averaged over both mouths. A voltage is the integral of the
field across a mouth, along the incident field.
"""

import numpy as np

from dsp.arrays import Reals
from dsp.groove.pulse import Triangle
from dsp.groove.setup import Setup

# Taking the field across a mouth as uniform overstates its capacitance by this much depth.
END_CORRECTION = 0.0154
_MOUTH_POINTS = np.array([-3, -1, 1, 3]) / 8


def half_space(x: float, time: Reals) -> Reals:
    """Its second difference over x is the ramp response of one mouth to another."""
    x = abs(x)
    if x == 0:
        return time**2 / (4 * np.pi)
    root = np.sqrt(np.maximum(time**2 - x**2, 0))
    wave = x**2 * np.arccosh(np.maximum(time / x, 1)) + time * root
    return np.asarray((wave / 2 - time * x * np.arctan2(root, x)) / (2 * np.pi) + time * x / 4)


def mouth_ramp(gap: float, time: Reals) -> Reals:
    return half_space(gap + 1, time) - 2 * half_space(gap, time) + half_space(gap - 1, time)


def line_ramp(depth: float, time: Reals) -> Reals:
    """The groove itself: a shorted line."""
    returns = np.floor(time / (2 * depth))
    return np.asarray(time / 2 + returns * time - depth * returns * (returns + 1))


def sensor_ramp(sensor: tuple[float, float], position: float, time: Reals) -> Reals:
    """The field at the sensor for a ramp across the mouth at `position`."""
    x, z = sensor
    squared = ((x - position - _MOUTH_POINTS) ** 2 + z**2)[:, None]
    wave = np.sqrt(np.maximum(np.maximum(time, 0) ** 2 - squared, 0)) / squared
    return np.asarray(z / np.pi * wave.mean(axis=0))


def weights(ramp: Reals, step: float) -> Reals:
    """Convolution weights, from a ramp response at times step, 2 step ... along the last axis.

    Voltages are expanded in triangles, and a triangle is the second difference of a ramp.
    """
    return np.diff(ramp, 2, prepend=np.zeros((*ramp.shape[:-1], 2))) / step


def march(
    depths: Reals, positions: Reals, setup: Setup, pulse: Triangle, step: float, steps: int
) -> Reals:
    """What `setup` observes at times 0, step ...: (channels, steps).

    Time 0 is when the pulse reaches the nearest groove. Take END_CORRECTION off real depths.
    """
    time = step * np.arange(steps + 1, dtype=np.float64)
    count = len(depths)
    gaps = np.abs(np.subtract.outer(positions, positions))
    by_gap = {gap: mouth_ramp(gap, time[1:]) for gap in set(gaps.flat)}
    ramps = np.array([[by_gap[gap] for gap in row] for row in gaps])
    for groove, depth in enumerate(depths):
        ramps[groove, groove] += line_ramp(depth, time[1:])
    admittance = weights(2 * ramps, step)

    arrivals = positions * setup.slant
    # Step n solves Y[0] V[n] = 2 incident[n] - (the sum over k < n of Y[n - k] V[k]).
    inverse = np.linalg.inv(admittance[..., 0])
    volts = 2 * pulse.at(time[:-1, None] - (arrivals - arrivals.min())) @ inverse.T
    # The oldest weight first, so that each step is one product with all earlier voltages.
    memory = inverse @ admittance[..., :0:-1].transpose(0, 2, 1).reshape(count, -1)
    history = volts.reshape(-1)
    for now in range(1, steps):
        volts[now] -= memory[:, -now * count :] @ history[: now * count]
    if setup.sensor is None:
        return np.asarray(volts.T)
    paths = [weights(sensor_ramp(setup.sensor, x, time[1:]), step) for x in positions]
    return np.asarray(np.sum([*map(np.convolve, paths, volts.T)], axis=0)[None, :steps])
