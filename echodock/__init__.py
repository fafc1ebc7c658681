"""Read, make and simulate ID tags that have no chip. docs/tools/python.md teaches it.

    import echodock

    capture = echodock.simulate("line", 482113)
    result = echodock.decode("line", capture)
    print(result.tag_id, result.fitted)

Each name is imported when it is first used, so that `import echodock` takes no time.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dsp.capture import Capture, RadarScans, Scan, Stream, Sweep, Waveform
    from dsp.errors import EchodockError, InputError
    from dsp.verdict import Reason
    from echodock._calibrating import Calibration, calibrate
    from echodock._captures import load, radar_scans, save, scan, stream, sweep, waveform
    from echodock._decoding import Decoded, decode
    from echodock._making import Tag, simulate, tag
    from echodock._peeling import Profile, peel
    from echodock._planning import (
        Antenna,
        CrowdingCapacity,
        CrowdingLayout,
        CrowdingStats,
        antenna_dipole,
        antenna_patch,
        antenna_shape,
        crowding_capacity,
        crowding_layout,
        crowding_stats,
    )

__all__ = [
    "Antenna", "Calibration", "Capture", "CrowdingCapacity", "CrowdingLayout", "CrowdingStats",
    "Decoded", "EchodockError", "InputError", "Profile", "RadarScans", "Reason", "Scan",
    "Stream", "Sweep", "Tag", "Waveform", "antenna_dipole", "antenna_patch",
    "antenna_shape", "calibrate", "crowding_capacity", "crowding_layout", "crowding_stats",
    "decode", "load", "peel", "radar_scans", "save", "scan", "simulate", "stream", "sweep", "tag",
    "waveform",
]  # fmt: skip

_NAMES_OF_MODULE = {
    "dsp.capture": "Capture RadarScans Scan Stream Sweep Waveform",
    "dsp.errors": "EchodockError InputError",
    "dsp.verdict": "Reason",
    "echodock._calibrating": "Calibration calibrate",
    "echodock._captures": "load radar_scans save scan stream sweep waveform",
    "echodock._decoding": "Decoded decode",
    "echodock._making": "Tag simulate tag",
    "echodock._peeling": "Profile peel",
    "echodock._planning": "Antenna antenna_dipole antenna_patch antenna_shape CrowdingCapacity "
    "CrowdingLayout CrowdingStats crowding_capacity crowding_layout crowding_stats",
}

if not TYPE_CHECKING:  # or a type checker would take any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_OF_MODULE.items():
            if name in names.split():
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module 'echodock' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
