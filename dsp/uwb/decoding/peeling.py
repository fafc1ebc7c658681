"""The wide search: layer peeling of a focused spectrum, from every delay, level and stretch."""

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.line.search import Peeler
from dsp.line.unknowns import Unknown
from dsp.phasors import phasor
from dsp.uwb.decoding.fit import Fitter
from dsp.uwb.decoding.interference import Interference
from dsp.uwb.imaging.focused import Focused
from dsp.uwb.tag.bends import usual_bend_echo

DELAYS_S = np.arange(-0.8e-9, 1.0e-9, 20e-12)
_DELAY_SPREAD_S = 0.2e-9  # the first echo gives the range to about 3 cm
_MAX_STARTS = 3
_MAX_START_NATS_BEHIND = 25.0
_PASSED_WEIGHT = 0.3  # clutter is stronger before the code than under it
_STRETCHES = np.linspace(-0.0075, 0.0075, 4)
_LEVELS = np.array([0.75, 0.88, 1.03, 1.2], np.float32)
_QUIET_SECTIONS = 5  # of delay line, before the earliest start that is tried


def peeled(
    focused: Focused,
    interference: Interference,
    fitter: Fitter,
    level: float,
    delays_s: Reals = DELAYS_S,
    width: int = 256,
    stretches: Reals = _STRETCHES,
) -> list[tuple[Integers, Reals]]:
    """The best word at each of the best delays, with the unknowns to begin its fit from."""
    grid, section_s = fitter.grid, focused.tag_format.section_s
    reflection = (interference.cleaned / focused.sensitivity).astype(np.complex64)
    weights, nats = interference.echo_weights(grid.x)
    levels, delay_costs = _LEVELS * level, (delays_s / _DELAY_SPREAD_S) ** 2 / 2
    advances = phasor(np.outer(delays_s, grid.omega))
    # A start pays for the echoes that it passes over, since the delay line is silent.
    before_s = section_s * np.arange(1, _QUIET_SECTIONS + round(np.ptp(DELAYS_S) / section_s))
    passed = ((advances * (weights * reflection)) @ phasor(-np.outer(grid.omega, before_s))).real
    passed *= delays_s[:, None] - before_s > DELAYS_S[0] - _QUIET_SECTIONS * section_s
    start_costs = np.repeat(_PASSED_WEIGHT * nats * (passed**2).sum(1) + delay_costs, levels.size)

    views = ((advances * reflection)[:, None] / levels[:, None]).reshape(-1, grid.x.size)
    usual, sections = fitter.prior.mean, focused.tag_format.sections
    peeler = Peeler(grid, usual, usual[Unknown.STRETCH] + stretches, weights, real_only=True)
    scales = np.tile(nats * levels**2, delays_s.size)
    errors = focused.bend_errors
    straight = views - usual_bend_echo(grid, usual, errors).astype(views.dtype) if errors else views
    found = peeler.peel(straight, sections, width, start_costs, scales)
    delay, which = np.divmod(found.start, levels.size)
    costs = fitter.costs_with_own_gain((views[found.start] - found.residual) / advances[delay])
    costs += delay_costs[delay]
    starts: list[tuple[Integers, Reals]] = []
    open_ = costs < costs.min() + _MAX_START_NATS_BEHIND
    while open_.any() and len(starts) < _MAX_STARTS:
        k = int(np.where(open_, costs, np.inf).argmin())
        delay_s = delays_s[delay[k]]
        values = fitter.values_at(delay_s, found.stretch[k], levels[which[k]])
        starts.append((found.symbols[k], values))
        open_ &= np.abs(delays_s[delay] - delay_s) > section_s / 4
    return starts
