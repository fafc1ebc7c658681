"""From a passage to a verdict: every tag on the load, within a fixed number of searches.

stream -> sweeps -> echoes -> detections -> tracks -> focused spectrum -> words -> ID
"""

from dataclasses import dataclass, field, replace

import numpy as np

from dsp.capture import Stream
from dsp.free_space import LIGHT_M_S
from dsp.line.code import impedances_of
from dsp.uwb.aperture import Aperture
from dsp.uwb.autofocus import candidate_tracks
from dsp.uwb.code import ArithmeticCode
from dsp.uwb.detection import Detection, Survey
from dsp.uwb.diagnosis import Miss, diagnosis
from dsp.uwb.echoes import EMPTY_SWEEPS, Echoes, echoes_of
from dsp.uwb.focused import Focused, focus
from dsp.uwb.following import through_the_halt
from dsp.uwb.link import Link
from dsp.uwb.pictures import echo_map, spectrum_trace
from dsp.uwb.settings import code_span_s
from dsp.uwb.sweeps import GridError, sweeps_of
from dsp.uwb.track import Track
from dsp.uwb.words import Reading, code_level, is_afterimage, read_word
from dsp.verdict import Reason, Verdict

# The budget of a passage.
MAX_DETECTIONS, MAX_FAILED_SEARCHES = 6, 3

# The limits of acceptance. With no tag, the best word fits clutter to about 10 dB at most.
_MIN_FIT_DB, _PERFECT_FIT_DB = 12.0, 32.0
_LEVELS = (0.25, 4.0)  # of the echo, against what the calibration expects at that range
_RAW_FIT_DB = 22.0  # with no check to lean on
_CLEAR_TAG_DB = 17.0


@dataclass(frozen=True, eq=False)
class _Attempt:
    track: Track
    focused: Focused
    level: float
    reading: Reading | None = None

    @property
    def fit_db(self) -> float:
        return self.reading.fit_db if self.reading else -np.inf


@dataclass(eq=False)
class _Hunt:
    """What has been tried on one passage."""

    echoes: Echoes
    link: Link
    code: ArithmeticCode
    raw: bool
    reads: list[_Attempt] = field(default_factory=list)
    misses: list[_Attempt] = field(default_factory=list)  # the best for each detection
    failed_searches: int = 0
    words_checked: int = 0

    def follow(self, detection: Detection) -> None:
        tried = []
        for track in candidate_tracks(self.echoes, detection, code_span_s(self.code.sections)):
            tried.append(attempt := self._attempt(track))
            if self._accepts(attempt):
                self.reads.append(attempt)
                return
            self.failed_searches += attempt.reading is not None
        self.misses.append(max(tried, key=lambda attempt: attempt.fit_db))

    def _attempt(self, track: Track) -> _Attempt:
        if track.speed_m_s:
            aperture = Aperture.along(track, self.echoes.sweeps)
        else:
            aperture = through_the_halt(self.echoes, track, code_span_s(self.code.sections))
        focused = focus(self.echoes, self.link, aperture)
        level = code_level(focused, self.code.sections)
        if level < _LEVELS[0] or self.failed_searches >= MAX_FAILED_SEARCHES:
            return _Attempt(track, focused, level)
        reading = read_word(focused, self.code)
        if (
            reading.tag_id is not None
            and not track.speed_m_s
            and is_afterimage(focused, reading.fit)
        ):
            return _Attempt(track, focused, level)
        if reading.fit_db >= _MIN_FIT_DB:
            self.words_checked += reading.words_checked
        return _Attempt(track, focused, level, reading)

    def _accepts(self, attempt: _Attempt) -> bool:
        reading = attempt.reading
        if reading is None or not _LEVELS[0] < reading.fit.level < _LEVELS[1]:
            return False
        if reading.tag_id is None and not (self.raw and reading.fit_db >= _RAW_FIT_DB):
            return False
        return reading.fit_db >= _MIN_FIT_DB


def decode_passage(stream: Stream, link: Link, code: ArithmeticCode, raw: bool = False) -> Verdict:
    try:
        sweeps = sweeps_of(stream, link.plan)
    except GridError as error:
        return Verdict(Reason.BAND_NOT_COVERED, f"{error}, which the calibration has")
    if len(sweeps) <= EMPTY_SWEEPS:
        detail = f"{len(sweeps)} sweeps are too few: a passage begins with ten of the empty door"
        return Verdict(Reason.BAD_CAPTURE, detail)
    echoes = echoes_of(sweeps).equalised(link.equaliser)
    survey = Survey(echoes, link.lead_s, code_span_s(code.sections))
    hunt, unexamined = _Hunt(echoes, link, code, raw), 0
    for detection in survey.detections():
        if len(hunt.reads) + len(hunt.misses) >= MAX_DETECTIONS:
            unexamined = bool(hunt.reads) and not hunt.misses
            break
        if not any(_explains(attempt.track, detection) for attempt in hunt.reads + hunt.misses):
            hunt.follow(detection)

    reads = sorted(hunt.reads, key=lambda attempt: attempt.track.abreast_s)
    best = reads[0] if reads else max(hunt.misses, key=lambda one: one.fit_db, default=None)
    if reads:
        unread = unexamined + sum(miss.fit_db > _CLEAR_TAG_DB for miss in hunt.misses)
        verdict = _read(reads, unread)
    else:
        verdict = diagnosis(stream, _miss(echoes, best) if best else None, sweeps.sweep_s)
    shown = reads or ([best] if best and best.reading else [])
    return replace(
        verdict,
        geometry={**verdict.geometry, "words_checked": hunt.words_checked},
        trace=spectrum_trace(best.focused, best.reading.fit) if best and best.reading else None,
        echo_map=echo_map(survey, [_refined(attempt) for attempt in shown], link.lead_s),
    )


def _explains(track: Track, detection: Detection) -> bool:
    return abs(detection.abreast_s - track.abreast_s) < track.half_view_s / 2


def _refined(attempt: _Attempt) -> Track:
    """The code's delay gives the range better than the first echo did."""
    assert attempt.reading
    track = attempt.track
    range_m = max(track.range_m + attempt.reading.fit.delay_s * LIGHT_M_S / 2, 0.01)
    # The focus fixed the track's curvature, which is speed squared over range.
    return replace(
        track, range_m=range_m, speed_m_s=track.speed_m_s * (range_m / track.range_m) ** 0.5
    )


def _read(reads: list[_Attempt], unread: int) -> Verdict:
    tags: dict[int | None, dict[str, object]] = {}
    for attempt in reads:
        assert attempt.reading
        track, tag_id = _refined(attempt), attempt.reading.tag_id
        fields: dict[str, object] = {
            "impedances_ohm": impedances_of(attempt.reading.fit.symbols.tolist()),
            "range_m": round(track.range_m, 3),
            "speed_m_s": round(track.speed_m_s, 3),
            "abreast_s": round(track.abreast_s, 3),
        }
        tags.setdefault(tag_id, fields)  # a load that backs out shows its tag twice
    ids = [tag_id for tag_id in tags if tag_id is not None]
    geometry = dict(tags[ids[0] if ids else None])
    if len(tags) > 1:
        geometry["tags"] = [{"id": None if n is None else str(n), **tags[n]} for n in tags]
    worst_db = min(attempt.fit_db for attempt in reads)
    return Verdict(
        detail="the load may carry a further tag, which was not read" if unread else "",
        tag_id=ids[0] if ids else None,
        unread_tags=unread,
        later_ids=tuple(ids[1:]),
        geometry=geometry,
        quality=min((worst_db - _MIN_FIT_DB) / (_PERFECT_FIT_DB - _MIN_FIT_DB), 1.0),
    )


def _miss(echoes: Echoes, attempt: _Attempt) -> Miss:
    focused = attempt.focused
    over_noise = np.median(np.abs(focused.usual_echo) ** 2 / focused.noise_variance)
    return Miss(
        attempt.track,
        attempt.track.looks(echoes.sweeps.sweep_s),
        attempt.level,
        float(10 * np.log10(over_noise + 1e-9)),
        attempt.reading.fit_db if attempt.reading else None,
    )
