"""What a check has to say."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """A door with a warning still reads and publishes; one that has failed does not."""

    status: Literal["ok", "skipped", "warning", "failed"]
    detail: str
    cure: str | None = None


def ok(detail: str) -> Finding:
    return Finding("ok", detail)


def skipped(why: str) -> Finding:
    return Finding("skipped", why)


def warning(detail: str, cure: str) -> Finding:
    return Finding("warning", detail, cure)


def failed(detail: str, cure: str) -> Finding:
    return Finding("failed", detail, cure)


def failure_by_phrase(complaint: str, cures: Mapping[str, str], otherwise: str) -> Finding:
    """With the cure of the first phrase that the complaint holds: a status is only text."""
    matching = (cure for phrase, cure in cures.items() if phrase in complaint)
    return failed(complaint, next(matching, otherwise))
