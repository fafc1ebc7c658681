"""From a passage to a verdict: every tag on the load, within a fixed number of searches.

capture -> front end -> echoes -> detections -> track -> focused spectrum -> words -> ID
"""

from dataclasses import replace

from dsp.capture import Capture
from dsp.decibels import decibels
from dsp.line.code import impedances_of
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.decoding.fit import Fitter
from dsp.uwb.decoding.pictures import spectrum_trace
from dsp.uwb.decoding.processors import processor_for
from dsp.uwb.decoding.tag_search import MIN_FIT_DB, Attempt
from dsp.uwb.imaging.sweeps import GridError, TooShortError
from dsp.uwb.tag.code import ArithmeticCode
from dsp.uwb.tag.formats import FORMATS
from dsp.verdict import Approach, Reason, Verdict

_PERFECT_FIT_DB = 32.0


def decode_passage(
    stream: Capture, link: LinkModel, code: ArithmeticCode, raw: bool = False
) -> Verdict:
    link = replace(link, tag_format=FORMATS[code.sections])
    try:
        processor = processor_for(stream, link)
    except GridError as error:
        return Verdict(Reason.BAND_NOT_COVERED, f"{error}, which the calibration has")
    except TooShortError as error:
        return Verdict(Reason.BAD_CAPTURE, str(error))
    search = processor.searched(raw)

    shown = sorted(search.reads, key=lambda attempt: attempt.track.closest_s)
    if shown:
        verdict = _read(shown, search.unread_tags)
    else:
        miss = max(search.misses, key=lambda attempt: attempt.fit_db, default=None)
        verdict = processor.diagnosis(search.misses)
        shown = [miss] if miss and miss.reading else []
    verdict = replace(
        verdict,
        echo_map=processor.echo_map([attempt.fitted_track for attempt in shown]),
        fitted={"words_checked": search.words_checked, "wrong_id_chance": search.wrong_id_chance},
    )
    return _with_fit(verdict, shown[0]) if shown else verdict


def _read(reads: list[Attempt], unread_tags: int) -> Verdict:
    tags: dict[int | None, dict[str, object]] = {}
    approaches = []
    for attempt in reads:
        assert attempt.reading
        track, fit, tag_id = attempt.fitted_track, attempt.reading.fit, attempt.reading.tag_id
        where = {
            "range_m": round(track.range_m, 3),
            "speed_m_s": round(track.speed_m_s, 3),
            "level_db": round(float(decibels(fit.level**2)), 1),
        }
        closest_s, impedances_ohm = round(track.closest_s, 3), impedances_of(fit.symbols.tolist())
        # A load that backs out shows its tag twice, and the first time gives its geometry.
        tags.setdefault(tag_id, {"impedances_ohm": impedances_ohm, **where, "abreast_s": closest_s})
        if tag_id is not None:
            approaches.append(
                Approach(tag_id, **where, closest_s=closest_s, half_stay_s=track.half_broadside_s)
            )
    ids = [tag_id for tag_id in tags if tag_id is not None]
    geometry = dict(tags[ids[0] if ids else None])
    if len(tags) > 1:
        geometry["tags"] = [{"id": None if n is None else str(n), **tags[n]} for n in tags]
    worst_db = min(attempt.fit_db for attempt in reads)
    return Verdict(
        detail="the load may carry a further tag, which was not read" if unread_tags else "",
        tag_id=ids[0] if ids else None,
        later_ids=tuple(ids[1:]),
        unread_tags=unread_tags,
        approaches=tuple(approaches),
        geometry=geometry,
        quality=min((worst_db - MIN_FIT_DB) / (_PERFECT_FIT_DB - MIN_FIT_DB), 1.0),
    )


def _with_fit(verdict: Verdict, attempt: Attempt) -> Verdict:
    assert attempt.reading
    fit, track = attempt.reading.fit, attempt.fitted_track
    fitted = {
        **Fitter(attempt.focused, fit.whitener).described(fit),
        "fit_db": attempt.fit_db,
        "range_m": track.range_m,
        "speed_m_s": track.speed_m_s,
        "abreast_s": track.closest_s,
        **verdict.fitted,
    }
    return replace(verdict, trace=spectrum_trace(attempt.focused, fit), fitted=fitted)
