"""Calibrates a uwb door by passages of known tags: recorded earlier, or taken at the door."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from drivers.files.captures import read_capture, write_capture
from drivers.instrument import InstrumentError
from dsp.capture import Capture, KnownPassage, KnownScans, RadarScans, require_passage
from dsp.errors import InputError
from dsp.plan import RadarPlan
from dsp.uwb.calibration.learning import Known, PoorPassageError, learn_link, shortened
from dsp.uwb.calibration.link_budget import LinkBudget, link_budget
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.calibration.radar import require_radar_format
from dsp.uwb.family import SEARCHING_RADAR_PLAN, UwbFamily
from edge.calibration.stored import StoredCalibration, store_calibration
from edge.calibration.waiting import NoPassageError, PassageWait, dead_receiver
from edge.clock import stamp_now
from edge.config.loading import Config
from edge.state_dir import REFUSED_PASSAGES, make_state_dir

_MAX_TRIES, _MAX_RECORDINGS = 3, 12
_MAX_KEPT = 12  # more than one calibration can leave


@dataclass(frozen=True)
class LearntCalibration(StoredCalibration):
    """A new one, still with the link that was learnt to check it. The link is never stored."""

    link: LinkModel

    def budget(self) -> LinkBudget:
        return link_budget(self.link, self.passages)


def from_recordings(
    family: UwbFamily, recordings: Sequence[tuple[int, Path | Capture]], range_m: float
) -> LearntCalibration:
    """`recordings` holds each tag's ID and its passage, or the file that holds it."""
    if len(recordings) > _MAX_RECORDINGS:
        raise InputError(f"a calibration takes {_MAX_RECORDINGS} passages at most")
    passages, names = [], []
    for number, (tag_id, source) in enumerate(recordings, 1):
        capture = read_capture(source) if isinstance(source, Path) else source
        names.append(source if isinstance(source, Path) else f"passage {number}")
        try:
            passages.append(_known(family, capture, tag_id, range_m))
        except InputError as error:
            raise InputError(f"{names[-1]}: {_root_cause(str(error), capture)}") from None
    try:
        link = learn_link(passages)
    except PoorPassageError as error:
        tag_id, name = recordings[error.place][0], names[error.place]
        cause = _root_cause(error.cause, passages[error.place])
        raise InputError(f"{name}, as tag {tag_id}: {cause}") from None
    plan = asdict(link.window or link.plan)
    return LearntCalibration(stamp_now().time, family.name, {}, plan, _standards(passages), link)


def at_the_door(
    config: Config,
    family: UwbFamily,
    range_m: float,
    ask_id: Callable[[str], int],
    say: Callable[[str], None],
) -> LearntCalibration:
    """A poor passage is explained, kept and taken again. Stores only a sound set."""
    instrument, passages = config.instrument, list[Known]()
    make_state_dir(config.reader.state_dir)
    keep = partial(_keep, config.reader.state_dir / REFUSED_PASSAGES, say)
    try:
        identity = instrument.open()
        plan = family.plan(identity.reach)
        if isinstance(plan, RadarPlan):
            require_radar_format(family.settings.tag_format)
            plan = SEARCHING_RADAR_PLAN
        instrument.configure(plan)
        for step, instruction in family.calibration_steps(plan).items():
            for tries_left in reversed(range(_MAX_TRIES)):
                instrument.rest()
                tag_id = ask_id(step)
                try:
                    wait = PassageWait(instrument, plan, say)
                    capture = wait.passage(f"{instruction}, {range_m:g} m away.")
                except NoPassageError as error:
                    if error.seen:
                        keep("What the antennas saw", tag_id, error.seen)
                    raise
                try:
                    passage = _known(family, capture, tag_id, range_m)
                    learn_link([passage])
                except InputError as error:
                    cause = error.cause if isinstance(error, PoorPassageError) else error
                    say(f"That passage is no use: {cause}.")
                    keep("It", tag_id, capture)
                    if not tries_left:
                        raise InputError(f"{step}: {cause}; no calibration was stored") from None
                else:
                    passages.append(passage)
                    break
        instrument.rest()
        link = learn_link(passages)
    except (InputError, InstrumentError):
        for passage in passages:  # --from can take these, so they need not be carried again
            keep(f"The passage of tag {passage.tag_id}", passage.tag_id, passage)
        raise
    finally:
        instrument.close()
    stored = store_calibration(config, identity, link.window or plan, _standards(passages))
    return LearntCalibration(**vars(stored), link=link)


def _root_cause(cause: str, capture: Capture) -> str:
    is_blank = cause.startswith("no tag was seen")
    return (dead_receiver(require_passage(capture)) if is_blank else None) or cause


def _keep(
    folder: Path, say: Callable[[str], None], what: str, tag_id: int, capture: Capture
) -> None:
    """A failure to keep it must not hide why it was refused."""
    paths = (folder / f"tag-{tag_id}-{number}.csv" for number in count(1))
    try:
        folder.mkdir(exist_ok=True)
        earlier = sorted(folder.glob("tag-*-*.csv"), key=lambda one: -one.stat().st_mtime)
        for old in earlier[_MAX_KEPT - 1 :]:
            old.unlink()
        write_capture(path := next(one for one in paths if not one.exists()), capture)
    except (InputError, OSError) as error:
        say(f"warning: the passage could not be kept: {error}")
    else:
        say(f"{what} is kept in {path}")


def _known(family: UwbFamily, capture: Capture, tag_id: int, range_m: float) -> Known:
    family.geometry(tag_id)  # refuses an ID that is not issued
    passage = require_passage(capture)
    kind = KnownScans if isinstance(passage, RadarScans) else KnownPassage
    known: dict[str, Any] = {
        "tag_id": tag_id,
        "sections": family.settings.sections,
        "range_m": range_m,
    }
    return shortened(kind(**vars(passage) | known))


def _standards(passages: Sequence[Known]) -> Mapping[str, Known]:
    return {f"passage {number}": passage for number, passage in enumerate(passages, 1)}
