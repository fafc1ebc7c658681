"""What a newly calibrated door can expect, as far as its noise decides."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.capture import KnownScans
from dsp.decibels import decibels
from dsp.uwb.calibration.learning import Known
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.decoding.processors import RadarProcessor, SteppedProcessor


@dataclass(frozen=True)
class _Needs:
    level_db: float  # at which about nine simulated loads in ten are read
    furthest_m: float  # past this the loads' echoes, or a radar's window, set the reach


_ANALYSER, _RADAR = _Needs(level_db=-4, furthest_m=0.8), _Needs(level_db=14, furthest_m=1.4)


@dataclass(frozen=True)
class LinkBudget:
    range_m: float  # of the calibration
    level_db: int  # of a usual code there, over the noise of one sweep or scan
    margin_db: int  # over what a read needs
    reach_m: float


def link_budget(link: LinkModel, passages: Sequence[Known]) -> LinkBudget:
    """The link was learnt from these passages."""
    range_m = passages[0].range_m
    needs = _RADAR if link.window else _ANALYSER
    at_1_m_db = float(np.median([_level_at_1_m_db(passage, link) for passage in passages]))
    level_db = at_1_m_db - 40 * float(np.log10(range_m))
    reach_m = min(10 ** ((at_1_m_db - needs.level_db) / 40), needs.furthest_m)
    return LinkBudget(range_m, round(level_db), round(level_db - needs.level_db), round(reach_m, 2))


def _level_at_1_m_db(passage: Known, link: LinkModel) -> float:
    if isinstance(passage, KnownScans):
        profiles = RadarProcessor(passage, link).profiles
        return float(decibels(profiles.code_power / np.median(profiles.noise_power)))
    noise_variance = SteppedProcessor(passage, link).echoes.noise_variance
    return float(decibels(np.median(np.abs(link.usual_echo) ** 2 / noise_variance)))
