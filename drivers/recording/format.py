"""A recording of an instrument, version 1: JSON lines, a heading and then one line a step."""

from dataclasses import asdict, fields
from typing import Any, Literal, get_args

import numpy as np
from pydantic import BaseModel, TypeAdapter

from drivers.instrument import Identity, Instrument
from drivers.links.link import Traffic
from dsp import plan as plans
from dsp.capture import Capture

FORMAT = "echodock-recording"
VERSION = 1
Action = Literal["open", "configure", "check", "capture", "rest", "close"]
_PLANS: dict[str, type[plans.Plan]] = {
    kind.__name__: kind for kind in (*get_args(plans.Plan), plans.StreamPlan)
}


class Heading(BaseModel):
    format: str
    version: int
    echodock: str
    driver: str
    settings: dict[str, Any]  # the driver's, less the port


class Step(BaseModel):
    action: Action
    plan: dict[str, Any] | None = None
    # Milliseconds into the recording, what happened, and the bytes in hex, the clock or the cause.
    traffic: list[tuple[float, Traffic, str | float]] = []
    identity: dict[str, str] | None = None
    capture: dict[str, list[float]] | None = None
    error: str | None = None


def plan_as_data(plan: plans.Plan) -> dict[str, Any]:
    return {"kind": type(plan).__name__, **asdict(plan)}


def plan_from_data(data: dict[str, Any]) -> plans.Plan:
    """Raises KeyError or ValueError if the data describes no plan."""
    plan: plans.Plan = TypeAdapter(_PLANS[data["kind"]]).validate_python(data)
    return plan


def perform(step: Step, instrument: Instrument[Any]) -> Identity | None:
    """Do what the step says, and note in it what came of that."""
    try:
        match step.action:
            case "open":
                identity = instrument.open()
                step.identity = {"model": identity.model, "serial": identity.serial}
                return identity
            case "configure":
                instrument.configure(plan_from_data(step.plan or {}))
            case "capture":
                capture = instrument.capture()
                step.capture = None if capture is None else _numbers(capture)
            case action:
                getattr(instrument, action)()
    except Exception as error:  # a bug in a driver is what a recording is most needed for
        cause = str(error).removeprefix(f"{instrument.settings.port}: ")
        step.error = f"{type(error).__name__}: {cause}"
    return None


def _numbers(capture: Capture) -> dict[str, list[float]]:
    """Each array flat, a complex number as its two parts."""
    arrays = {field.name: np.ravel(getattr(capture, field.name)) for field in fields(capture)}
    return {
        name: (array.astype(complex).view(float) if np.iscomplexobj(array) else array).tolist()
        for name, array in arrays.items()
    }
