"""Which IDs a door's tags can have. A list that holds any other has the wrong column."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from dsp.errors import InputError
from dsp.uwb.settings import UwbSettings
from dsp.uwb.tag.formats import FORMATS, TagFormat
from edge.calibration.stored import calibration_path, read_calibration
from edge.config.loading import Config

MAX_ID_COUNT = 2**48  # of any family's longest tag


def door_id_count(config: Config) -> int:
    """Ask anew for each list, since a door may be calibrated while it runs."""
    settings = config.tag.settings
    if not isinstance(settings, UwbSettings) or "sections" in settings.model_fields_set:
        return config.tag.id_count
    path, calibrated = calibration_path(config), []
    with suppress(InputError, OSError):  # until there is a calibration, it may be of any format
        calibrated = _calibrated_formats(path, path.stat().st_ctime_ns)
    formats = [settings.following(each).tag_format for each in calibrated or FORMATS.values()]
    return max(each.code.id_count for each in formats)


@lru_cache(maxsize=1)
def _calibrated_formats(path: Path, _changed_ns: int) -> list[TagFormat]:
    """Kept until the file changes, since reading it takes megabytes."""
    tag_format = read_calibration(path).tag_format
    return [tag_format] if tag_format else []


def require_possible(tag_id: int, id_count: int) -> int:
    if tag_id >= id_count:
        raise InputError(f"{tag_id} is no ID of this door's tags, which end at {id_count - 1}")
    return tag_id
