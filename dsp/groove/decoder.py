"""From a record to a verdict: search, weigh the rivals, and refuse unless one tag stands out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from dsp.errors import InputError
from dsp.groove import code
from dsp.groove.matching import Matcher
from dsp.groove.model import SEARCH_BAND, ForwardModel
from dsp.groove.pulse import Pulse
from dsp.groove.record import MIN_DURATION, Record
from dsp.groove.rivals import as_grooves, with_longer_tags, with_rivals
from dsp.groove.search import SHORTLIST, by_codebook, by_descent, by_swarm
from dsp.groove.settings import GrooveSettings
from dsp.groove.setup import Setup
from dsp.groove.weighing import IN_BAND, Weighing, weigh
from dsp.verdict import Geometry, Reason, Trace, Verdict

# A "lead" is the log-likelihood ratio (LLR) of the best tag against the next, in nats. These are
# the thresholds for one shot. Probes see a gap only through coupling, so a sensor's threshold
# would cost them a tenth of their reads at 15 dB.
PROBE_LEAD, SENSOR_LEAD = 2.1, 5.0
_UNCHECKED = "a two-groove ID has no check: damage, or channels swapped, can give another ID"
_MAX_MISFIT = 0.14  # rms beyond the noise, over the signal's
_MAX_NOISE = 2.0  # of the signal's power: beyond it a misfit could hide in the noise
_MIN_ENERGY = 45  # of the best fit, in noise variances; noise alone reaches about 30
_MIN_RINGING = 0.12  # what a lone pulse leaves of the best fit; of any tag it leaves 0.2
_MAD_PER_SIGMA = 0.6745  # the median absolute deviation of Gaussian noise
_MAX_WEIGHINGS = 2
# What weighing a pair may cost: the shortlist, the other gaps and four changes to each groove.
_WEIGHING_SOLVES = _MAX_WEIGHINGS * (SHORTLIST + 1 + len(code.PAIR_GAPS) + 4 * 2)


def geometry_of(grooves: code.Grooves) -> Geometry:
    return {"depths_w": list(grooves.depths), "positions_w": list(grooves.positions)}


@dataclass(frozen=True, eq=False)
class Assessment:
    weighing: Weighing
    trace: Trace
    is_empty: bool
    grooves: code.Grooves | None  # the best fit, unless that is no tag
    tag_id: int | None
    rivals: list[int]  # the other things weighed, less those that mean the same ID
    lead: float  # the log-likelihood ratio against the likeliest of them, in nats
    fitted: Mapping[str, float | list[float]] = field(default_factory=dict)

    def verdict(self, least_lead: float, *, raw: bool = False) -> Verdict:
        weighing = self.weighing

        def refused(reason: Reason, detail: str) -> Verdict:
            return Verdict(reason, detail, trace=self.trace, fitted=self.fitted)

        if self.is_empty:
            return refused(Reason.EMPTY_SCENE, "no groove answers")
        if weighing.followed < MIN_DURATION - 10:
            return refused(Reason.BAD_CAPTURE, "the record ends too soon after the pulse")
        if weighing.misfit > _MAX_MISFIT:
            return refused(Reason.POOR_FIT, f"the nearest tag is {weighing.misfit:.0%} off")
        if weighing.residual > _MAX_NOISE * weighing.signal:
            return refused(Reason.WEAK_EVIDENCE, "the noise is too strong")
        if self.lead < least_lead:
            detail = f"the best fit leads by {self.lead:.1f} nats, and needs {least_lead:.1f}"
            return refused(Reason.WEAK_EVIDENCE, detail)
        if self.grooves is None:
            return refused(Reason.POOR_FIT, "a groove is missing, extra or between two depths")
        if self.tag_id is None and not raw:
            return refused(Reason.CHECK_FAILED, "the grooves do not pass their check")
        return Verdict(
            detail=_UNCHECKED if len(self.grooves.depths) == 2 else "",
            tag_id=self.tag_id,
            geometry=geometry_of(self.grooves),
            quality=min(1 - weighing.misfit / _MAX_MISFIT, 1 - least_lead / self.lead),
            trace=self.trace,
            fitted=self.fitted,
        )


@lru_cache(maxsize=4)
def _models(
    setup: Setup, pulse: Pulse, interval: float, averaged: int
) -> tuple[ForwardModel, ForwardModel]:
    return (
        ForwardModel(setup, pulse, interval, averaged),
        ForwardModel(setup, pulse, interval, averaged, SEARCH_BAND),
    )


def setup_for(settings: GrooveSettings, channels: int) -> Setup:
    """InputError if the settings and the capture disagree."""
    if settings.sensor_mm and channels != 1:
        raise InputError(f"a stand-off sensor gives one channel, but the capture has {channels}")
    if settings.sensor_mm:
        return settings.setup(2)
    if channels == 1:
        raise InputError("one channel means a stand-off sensor: give its place as sensor_mm")
    if not 2 <= channels <= code.MAX_GROOVES or settings.grooves not in (None, channels):
        wanted = settings.grooves or f"2 to {code.MAX_GROOVES}"
        raise InputError(f"the capture has {channels} channels for {wanted} grooves")
    return settings.setup(channels)


def assess(record: Record, settings: GrooveSettings, *, raw: bool = False) -> Assessment:
    setup = setup_for(settings, len(record.volts))
    model, search_model = _models(setup, record.pulse, record.interval, record.averaged)
    matcher = Matcher(record, model)
    checked = setup.grooves > 2 and not raw
    if setup.grooves > 2:
        shortlist = by_descent(matcher, search_model, raw)
    elif settings.method == "pso":
        budget = settings.evaluations - _WEIGHING_SOLVES
        shortlist = by_swarm(matcher, search_model, budget, settings.swarm_seed)
    else:
        shortlist = by_codebook(matcher, model)

    # The weighing is linearised about its first tag. If another wins, repeat it about that one.
    for _ in range(_MAX_WEIGHINGS):
        tags = with_rivals(shortlist, code.gap_choices(setup.grooves, raw))
        weighing = weigh(matcher, model, with_longer_tags(tags) if checked else tags)
        best = weighing.best
        grooves = as_grooves(weighing.tags[best], setup.grooves)
        if best == 0 or grooves is None:
            break
        shortlist = np.concatenate([tags[best : best + 1], shortlist])

    rivals = [index for index in range(len(weighing.tags)) if index != best]
    if grooves and setup.grooves == 2 and settings.either_way:
        rivals = [i for i in rivals if as_grooves(weighing.tags[i], 2) != grooves.turned()]
    log_likelihoods = weighing.evidence.tolist()
    is_empty = _is_empty(matcher, model, weighing)
    return Assessment(
        weighing,
        _trace(record, weighing, settings.unit_s),
        is_empty,
        grooves,
        code.id_of(grooves, settings.either_way) if grooves else None,
        rivals,
        log_likelihoods[best] - max(log_likelihoods[index] for index in rivals),
        {} if is_empty else _fitted(weighing, settings),
    )


def _fitted(weighing: Weighing, settings: GrooveSettings) -> dict[str, float | list[float]]:
    return {
        "depths_mm": (weighing.depths * settings.width_mm).tolist(),
        "delay_s": weighing.arrival * settings.unit_s,
        "echo_ratio": weighing.echo_ratio,
        "echo_delay_s": weighing.echo_delay * settings.unit_s,
    }


def _is_empty(matcher: Matcher, model: ForwardModel, weighing: Weighing) -> bool:
    """Noise alone, as over a flat plate; or the bare pulse, as with no plate at all."""
    energy = weighing.signal * weighing.measured.size
    noise_variance = weighing.noise
    # Noise that fills only the signal's band shows in the rest of a long record.
    if matcher.record.volts.shape[1] > 2 * model.time.size:
        elsewhere = np.delete(matcher.record.volts, weighing.window, axis=1)
        mad = float(np.median(np.abs(elsewhere - np.median(elsewhere, axis=1)[:, None])))
        noise_variance += IN_BAND * max((mad / _MAD_PER_SIGMA) ** 2 - 1.5 * noise_variance, 0)
    if energy < _MIN_ENERGY * noise_variance + 1e-6:
        return True
    ringing = energy - float(matcher.match(model.bare_pulse).explained[0])
    return ringing < max(_MIN_RINGING * energy, _MIN_ENERGY / 2 * noise_variance)


def _trace(record: Record, weighing: Weighing, unit_s: float) -> Trace:
    samples = np.arange(weighing.window.start, weighing.window.stop)
    return Trace(
        "time (ns)",
        "response",
        (record.start + record.interval * samples) * unit_s * 1e9,
        weighing.measured * record.scale,
        weighing.fitted[weighing.best] * record.scale,
    )
