"""A uwb door's calibration."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self, cast

from dsp.errors import InputError
from dsp.family import Family
from echodock._arguments import FilePath, as_id, as_path, command_options, family_named, wrong_kind
from echodock._captures import Source, load

if TYPE_CHECKING:
    from edge.calibration.stored import StoredCalibration

_ENOUGH_TAGS = 3


class Calibration:
    """Made by `calibrate` or `load`. Keep it for many passages: what it learns is learnt once."""

    def __init__(self, stored: "StoredCalibration") -> None:
        self._stored = stored
        self._families: dict[str, Family[Any]] = {}

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """From a door's state directory, or from `echodock calibrate -o`."""
        from edge.calibration.stored import read_calibration

        return cls(read_calibration(as_path("calibration", path)))

    def save(self, path: FilePath) -> None:
        """Write the file that `echodock decode --calibration` takes."""
        self._stored.save(as_path("path", path))

    def applied_to(self, family: Family[Any]) -> Family[Any]:
        if self._stored.family != family.name:
            raise InputError(f"this is a calibration for {self._stored.family} tags")
        settings = family.settings.model_dump_json(exclude_unset=True)
        if settings not in self._families:
            self._families[settings] = family.calibrated(self._stored.standards)
        return self._families[settings]

    def __repr__(self) -> str:
        return f"<calibration for {self._stored.family} tags, made {self._stored.time}>"


def calibrate(
    passages: Mapping[int, Source],
    *,
    range_m: float,
    sections: int | None = None,
    format: int | None = None,
) -> Calibration:
    """From the passages of three known uwb tags, each under its ID, carried past at `range_m`.

    `sections` and `format` are those of the tags, as for `echodock calibrate`.
    """
    from edge.calibration.passages import from_recordings
    from edge.commands.calibrate import command

    if not isinstance(passages, Mapping):
        raise wrong_kind("passages", passages, "a dict from each tag's ID to its passage")
    if not passages:
        raise InputError("a calibration needs passages, and there are none")
    given = {"sections": sections, "format": format}
    settings = {name: value for name, value in given.items() if value is not None}
    family = cast("Any", family_named("uwb", settings))
    if (checked_m := command_options(command, {"range_m": range_m})["range_m"]) is None:
        raise InputError("range_m: must be given")
    known = [(as_id(tag_id), load(source)) for tag_id, source in passages.items()]
    if len(known) < _ENOUGH_TAGS:
        warnings.warn(
            "with fewer than three tags, their faults are taken for the door's", stacklevel=2
        )
    return Calibration(from_recordings(family, known, checked_m))
