"""A door's calibration: the raw captures of its standards, and what they were taken with.

Raw captures are kept in place of error terms, so that better arithmetic needs no new format.
"""

import base64
import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from drivers.instrument import Identity
from dsp.arrays import Reals
from dsp.capture import Capture, KnownPassage, KnownScans, Scan, Sweep, Waveform, axis_and_values
from dsp.errors import InputError
from dsp.family import Family, Reader, Standards
from dsp.plan import Plan
from dsp.uwb.tag.formats import FORMAT_2, FORMATS, TagFormat
from edge.clock import stamp_now
from edge.config.loading import Config
from edge.json_input import parse_json
from edge.state_dir import replace_durably

FORMAT_VERSION = 2  # it adds a radar's scans, and tags of format 2
_KINDS: dict[str, Any] = {"sweep": Sweep, "waveform": Waveform, "scan": Scan}
_KNOWN_OF_A_PASSAGE: dict[str, Any] = {"tag_id": int, "sections": int, "range_m": float}
_KNOWN_OF_SCANS = {**_KNOWN_OF_A_PASSAGE, "start_ps": int, "integration_index": int}
_CURE = "run 'echodock calibrate'"


@dataclass(frozen=True)
class StoredCalibration:
    time: str
    family: str
    instrument: dict[str, str]  # empty if made from recordings, which do not say
    plan: dict[str, float]
    standards: Standards

    @property
    def passages(self) -> list[KnownPassage | KnownScans]:
        """Empty unless it is a uwb door's."""
        standards = self.standards.values()
        return [one for one in standards if isinstance(one, KnownPassage | KnownScans)]

    @property
    def tag_format(self) -> TagFormat | None:
        """Of its uwb tags, if it has any of a known format."""
        return next((FORMATS.get(passage.sections) for passage in self.passages), None)

    def require_fit(self, config: Config, identity: Identity, plan: Plan) -> None:
        if self.instrument and self.instrument != _unit(identity):
            stored, found = (" ".join(unit.values()) for unit in (self.instrument, _unit(identity)))
            raise InputError(f"calibrated for another instrument ({stored}, not {found}): {_CURE}")
        if self.plan != asdict(plan):
            raise InputError(f"calibrated for another sweep or record ({self.plan}): {_CURE}")
        family = config.tag
        same_steps = set(self.standards) == set(family.calibration_steps(plan))
        if self.family != family.name or not (same_steps or family.calibrated_by_passages):
            raise InputError(f"calibrated for another kind of tag: {_CURE}")

    def plan_for(self, config: Config, identity: Identity) -> Plan:
        """What to ask of this instrument. InputError if the calibration is not the door's."""
        if self.family != config.tag.name:
            raise InputError(f"calibrated for another kind of tag: {_CURE}")
        plan = config.tag.calibrated_plan(identity.reach, self.standards)
        self.require_fit(config, identity, plan)
        return plan

    def save(self, path: Path) -> None:
        stored = {field.name: getattr(self, field.name) for field in fields(StoredCalibration)}
        stored["standards"] = {step: _frozen(capture) for step, capture in self.standards.items()}
        # What version 1 can hold is written as that, so that an older release still opens it.
        version = FORMAT_VERSION if self.tag_format == FORMAT_2 else 1
        replace_durably(path, json.dumps({"version": version, **stored}))


def calibration_path(config: Config) -> Path:
    return config.reader.state_dir / "calibration.json"


def needs_calibration(config: Config) -> bool:
    steps = config.tag.calibration_steps(config.tag.plan(config.instrument.reach))
    is_raw = config.instrument.settings.calibration == "stored"
    return config.tag.calibrated_by_passages or (bool(steps) and is_raw)


def load_calibration(config: Config) -> StoredCalibration:
    return read_calibration(calibration_path(config))


def calibrated_format(config: Config) -> TagFormat | None:
    """None if the door has no sound calibration by uwb tags."""
    try:
        return load_calibration(config).tag_format
    except InputError:
        return None


def read_calibration(path: Path) -> StoredCalibration:
    try:
        stored = parse_json(path.read_bytes())
        version = stored.pop("version")
        if version in (1, FORMAT_VERSION):
            standards = {step: _thawed(kept) for step, kept in stored.pop("standards").items()}
            return StoredCalibration(**stored, standards=standards)
    except FileNotFoundError:
        raise InputError(f"not calibrated, since there is no {path}: {_CURE}") from None
    except OSError as error:
        raise InputError(f"cannot read the calibration {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"the calibration {path} is damaged: {_CURE}") from None
    raise InputError(f"the calibration {path} has format {version}: is echodock up to date?")


def calibrated(family: Family[Any], path: Path) -> Family[Any]:
    """The family, able to decode the raw captures of the door that this file belongs to."""
    calibration = read_calibration(path)
    if calibration.family != family.name:
        raise InputError(f"{path} is a calibration for {calibration.family} tags")
    return family.calibrated(calibration.standards)


def start_reading(config: Config) -> tuple[Identity, Reader]:
    """Open and configure the instrument, and give the reader that suits its calibration."""
    # First, so that a door with no calibration leaves the port free for `calibrate`.
    calibration = load_calibration(config) if needs_calibration(config) else None
    identity = config.instrument.open()
    plan = (
        calibration.plan_for(config, identity) if calibration else config.tag.plan(identity.reach)
    )
    # Before the instrument is started: a stream that nobody takes meanwhile would overflow.
    reader = config.tag.reader(plan, calibration.standards if calibration else {})
    config.instrument.configure(plan)
    return identity, reader


def store_calibration(
    config: Config, identity: Identity, plan: Plan, standards: Standards
) -> StoredCalibration:
    calibration = StoredCalibration(
        stamp_now().time, config.tag.name, _unit(identity), asdict(plan), standards
    )
    calibration.save(calibration_path(config))
    return calibration


def _unit(identity: Identity) -> dict[str, str]:
    return {"model": identity.model, "serial": identity.serial}


def _frozen(capture: Capture) -> dict[str, object]:
    if isinstance(capture, KnownScans):
        return {
            "kind": "scans",
            **{name: getattr(capture, name) for name in _KNOWN_OF_SCANS},
            "axis": np.round(capture.time_s - capture.time_s[0], 7).tolist(),
            # As a list, these would take the daemon ten times the memory to read.
            "counts": base64.b64encode(capture.counts.astype("<i4").tobytes()).decode(),
        }
    if isinstance(capture, KnownPassage):
        return {
            "kind": "passage",
            **{name: getattr(capture, name) for name in _KNOWN_OF_A_PASSAGE},
            "axis": np.round(capture.time_s - capture.time_s[0], 7).tolist(),
            "frequency_hz": capture.frequency_hz.tolist(),
            "re": _single(capture.s21.real),
            "im": _single(capture.s21.imag),
        }
    axis, values = axis_and_values(capture)
    kept = {
        "kind": type(capture).__name__.lower(),
        "axis": axis.tolist(),
        "re": values.real.tolist(),
    }
    return {**kept, "im": values.imag.tolist()} if np.iscomplexobj(values) else kept


def _single(values: Reals) -> list[float]:
    """Seven digits are all that the decoder uses, and halve the file."""
    return [float(f"{value:.7g}") for value in values.tolist()]


def _thawed(kept: dict[str, Any]) -> Capture:
    if kept["kind"] == "scans":
        known = {name: kind(kept[name]) for name, kind in _KNOWN_OF_SCANS.items()}
        counts = np.frombuffer(base64.b64decode(kept["counts"], validate=True), "<i4")
        return KnownScans(
            np.array(kept["axis"], float), counts.reshape(len(kept["axis"]), -1), **known
        )
    values = np.array(kept["re"], float)
    if "im" in kept:
        values = values + 1j * np.array(kept["im"], float)
    if kept["kind"] == "passage":
        known = {name: kind(kept[name]) for name, kind in _KNOWN_OF_A_PASSAGE.items()}
        time_s, frequency_hz = (np.array(kept[key], float) for key in ("axis", "frequency_hz"))
        return KnownPassage(time_s, frequency_hz, values, **known)
    capture: Capture = _KINDS[kept["kind"]](np.array(kept["axis"], float), values)
    return capture
