"""A door's calibration: the raw captures of its standards, and what they were taken with.

Raw captures are kept in place of error terms, so that better arithmetic needs no new format.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from drivers.instrument import Identity
from dsp.capture import Capture, Scan, Sweep, Waveform, axis_and_values
from dsp.errors import InputError
from dsp.family import Reader, Standards
from dsp.plan import Plan
from edge.clock import stamp_now
from edge.config.loading import Config
from edge.state_dir import replace_durably

FORMAT_VERSION = 1
_KINDS: dict[str, Any] = {"sweep": Sweep, "waveform": Waveform, "scan": Scan}
_CURE = "run 'echodock calibrate'"


@dataclass(frozen=True)
class Calibration:
    time: str
    family: str
    instrument: dict[str, str]
    plan: dict[str, float]
    standards: Standards

    def require_fit(self, config: Config, identity: Identity, plan: Plan) -> None:
        if self.instrument != _unit(identity):
            stored, found = (" ".join(unit.values()) for unit in (self.instrument, _unit(identity)))
            raise InputError(f"calibrated for another instrument ({stored}, not {found}): {_CURE}")
        if self.plan != asdict(plan):
            raise InputError(f"calibrated for another sweep or record ({self.plan}): {_CURE}")
        steps = config.tag.calibration_steps(plan)
        if self.family != config.tag.name or set(self.standards) != set(steps):
            raise InputError(f"calibrated for another kind of tag: {_CURE}")


def calibration_path(config: Config) -> Path:
    return config.reader.state_dir / "calibration.json"


def needs_calibration(config: Config) -> bool:
    steps = config.tag.calibration_steps(config.tag.plan(config.instrument.reach))
    return bool(steps) and config.instrument.settings.calibration == "stored"


def load_calibration(config: Config) -> Calibration:
    path = calibration_path(config)
    try:
        stored = json.loads(path.read_bytes())
        version = stored.pop("version")
        if version == FORMAT_VERSION:
            standards = {step: _thawed(kept) for step, kept in stored.pop("standards").items()}
            return Calibration(**stored, standards=standards)
    except FileNotFoundError:
        raise InputError(f"not calibrated: {_CURE}") from None
    except OSError as error:
        raise InputError(f"cannot read the calibration {path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"the calibration {path} is damaged: {_CURE}") from None
    raise InputError(f"the calibration {path} has format {version}: is echodock up to date?")


def start_reading(config: Config) -> tuple[Identity, Reader]:
    """Open and configure the instrument, and give the reader that suits its calibration."""
    # First, so that a door with no calibration leaves the port free for `calibrate`.
    calibration = load_calibration(config) if needs_calibration(config) else None
    identity = config.instrument.open()
    plan = config.tag.plan(identity.reach)
    if calibration:
        calibration.require_fit(config, identity, plan)
    config.instrument.configure(plan)
    return identity, config.tag.reader(plan, calibration.standards if calibration else {})


def store_calibration(
    config: Config, identity: Identity, plan: Plan, standards: Standards
) -> Calibration:
    calibration = Calibration(
        stamp_now().time, config.tag.name, _unit(identity), asdict(plan), standards
    )
    frozen = {step: _frozen(capture) for step, capture in standards.items()}
    stored = {"version": FORMAT_VERSION, **vars(calibration), "standards": frozen}
    replace_durably(calibration_path(config), json.dumps(stored))
    return calibration


def _unit(identity: Identity) -> dict[str, str]:
    return {"model": identity.model, "serial": identity.serial}


def _frozen(capture: Capture) -> dict[str, object]:
    axis, values = axis_and_values(capture)
    kept = {
        "kind": type(capture).__name__.lower(),
        "axis": axis.tolist(),
        "re": values.real.tolist(),
    }
    return {**kept, "im": values.imag.tolist()} if np.iscomplexobj(values) else kept


def _thawed(kept: dict[str, Any]) -> Capture:
    values = np.array(kept["re"], float)
    if "im" in kept:
        values = values + 1j * np.array(kept["im"], float)
    capture: Capture = _KINDS[kept["kind"]](np.array(kept["axis"], float), values)
    return capture
