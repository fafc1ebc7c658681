"""Learns a door's link from passages of known tags, carried slowly and alone at a known range."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from dsp.capture import KnownPassage, KnownScans
from dsp.errors import InputError
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.calibration.pulse import window_of
from dsp.uwb.calibration.radar import radar_link, shortened_scans
from dsp.uwb.calibration.stepped import shortened_stream, stepped_link
from dsp.uwb.decoding.diagnosis import overload
from dsp.uwb.front_ends.radar import samples_in
from dsp.uwb.front_ends.stepped import described, grid_of

Known = KnownPassage | KnownScans

# A link can bend to one ID's echo, even a wrong one's. Among other IDs a wrong one fits to about
# 3 dB, and real boards, with their bends and crosstalk, to 18 dB or more. In a radar's narrow band
# a sound board with a weak code fits to only 15 dB.
_MIN_LONE_FIT_DB, _MIN_FIT_DB, _MIN_RADAR_FIT_DB = 19.0, 15.0, 12.0
_PASS_ALIKE = "check the IDs, pass every tag upright at one range and height, and touch no cable"


class PoorPassageError(InputError):
    """One calibration passage cannot be used. `place` counts from 0."""

    def __init__(self, place: int, passage: Known, cause: str) -> None:
        super().__init__(f"passage {place + 1}, of tag {passage.tag_id}: {cause}")
        self.place, self.cause = place, cause


def learn_link(passages: Sequence[Known]) -> LinkModel:
    """PoorPassageError names the first passage that is unfit, and why."""
    if not passages:
        raise InputError("a calibration needs the passage of at least one known tag")
    for place, passage in enumerate(passages):
        try:
            _require_alike(passages[0], passage)
        except InputError as error:
            raise PoorPassageError(place, passage, str(error)) from None
    try:
        return _learned(passages)
    except InputError as together:
        # One poor passage spoils the fit of all, so each is tried alone to find it.
        for place, passage in enumerate(passages):
            try:
                _learned([passage])
            except InputError as error:
                cause = overload(passage) if isinstance(passage, KnownPassage) else None
                raise PoorPassageError(place, passage, cause or str(error)) from None
        odd = [k for k in range(len(passages)) if _agree([*passages[:k], *passages[k + 1 :]])]
        if len(odd) == 1:
            cause = f"it disagrees with the other passages ({together}): {_PASS_ALIKE}"
            raise PoorPassageError(odd[0], passages[odd[0]], cause) from None
        raise InputError(
            f"each passage is sound alone, but they disagree ({together}): {_PASS_ALIKE}"
        ) from None


def shortened(passage: Known) -> Known:
    """Only as much of the empty door, and of the tag in view, as is worth storing."""
    if isinstance(passage, KnownScans):
        return shortened_scans(passage)
    return shortened_stream(passage)


def _require_alike(first: Known, passage: Known) -> None:
    if isinstance(first, KnownScans) and isinstance(passage, KnownScans):
        samples_in(passage, window_of(first))
    elif isinstance(first, KnownScans) or isinstance(passage, KnownScans):
        raise InputError(f"it is {passage.described}, and the first is {first.described}")
    elif (own_plan := grid_of(passage)) != (plan := grid_of(first)):
        raise InputError(f"it sweeps {described(own_plan)}, the first {described(plan)}")


def _learned(passages: Sequence[Known]) -> LinkModel:
    if isinstance(passages[0], KnownScans):
        link, fits_db = radar_link(cast("Sequence[KnownScans]", passages))
        needed_db = _MIN_RADAR_FIT_DB
    else:
        link, fits_db = stepped_link(cast("Sequence[KnownPassage]", passages))
        needed_db = _MIN_FIT_DB
    if len({passage.tag_id for passage in passages}) == 1:
        needed_db = _MIN_LONE_FIT_DB
    if not min(fits_db) >= needed_db:
        advice = ": check the ID, and pass the tag alone, on no load" if len(passages) == 1 else ""
        raise InputError(
            f"an echo matches its ID to only {np.floor(min(fits_db)):.0f} dB, "
            f"where {needed_db:.0f} are needed{advice}"
        )
    return link


def _agree(passages: Sequence[Known]) -> bool:
    try:
        _learned(passages)
    except InputError:
        return False
    return True
