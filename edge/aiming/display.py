"""A reading as plain data, which the JSON lines, the terminal and the page all show."""

from dataclasses import dataclass, replace

from dsp.uwb.aiming.findings import AimFinding, advice
from dsp.uwb.aiming.held_tag import MIN_MATCH_DB
from dsp.uwb.aiming.readings import AimReading

SHOWN_M = 3.5  # of range, in a plot


@dataclass(frozen=True)
class Figure:
    name: str
    value: str
    good: str
    is_good: bool | None  # None where there is nothing to judge


@dataclass(frozen=True)
class Advice:
    text: str
    is_fault: bool


def advice_of(reading: AimReading) -> list[Advice]:
    return [
        Advice(advice(finding, reading.good, reading.stretch or 0), finding.is_fault)
        for finding in reading.findings
    ]


def figures_of(reading: AimReading, tag_id: int | None) -> list[Figure]:
    good, where = reading.good, f", at {reading.good.hold_m:g} m"
    seen = (
        "none"
        if reading.echo_db is None
        else f"{reading.echo_db:.0f} dB at {reading.range_m:.1f} m"
    )
    code = _figure("Code over noise", reading.code_db, low=good.min_code_db, condition=where)
    if not (code.is_good or AimFinding.WEAK_CODE in reading.findings):  # it is further off
        code = replace(code, is_good=None)
    figures = [
        _figure("Leak", reading.leak_db, *good.leak_db),
        _figure("Noise", reading.noise_db, high=good.max_noise_db),
        _figure("Headroom", reading.headroom_db, low=good.min_headroom_db),
        Figure("New echo", seen, f"{good.min_echo_db:g} dB or more{where}", None),
        code,
    ]
    if tag_id is not None:
        figures.append(_figure(f"Match with {tag_id}", reading.match_db, low=MIN_MATCH_DB))
    return figures


def fields_of(reading: AimReading) -> dict[str, object]:
    good = reading.good
    digits = {
        **dict.fromkeys(
            ("leak_db", "noise_db", "headroom_db", "echo_db", "code_db", "match_db"), 1
        ),
        "range_m": 2,
        "stretch": 4,
    }
    measured = {name: getattr(reading, name) for name in digits}
    return {
        **{name: value and round(value, digits[name]) for name, value in measured.items()},
        "good": {
            "leak_db": good.leak_db,
            "noise_db": (None, good.max_noise_db),
            "headroom_db": (good.min_headroom_db, None),
            "code_db": (good.min_code_db, None),
            "match_db": (MIN_MATCH_DB, None),
        },
        "findings": reading.findings,
        "advice": [one.text for one in advice_of(reading)],
    }


def _figure(
    name: str,
    value_db: float | None,
    low: float | None = None,
    high: float | None = None,
    condition: str = "",
) -> Figure:
    if low is None or high is None:
        good = f"{low:g} dB or more" if high is None else f"{high:g} dB or less"
    else:
        good = f"{low:g} to {high:g} dB"
    if value_db is None:
        return Figure(name, "none", good + condition, None)
    is_good = (low is None or value_db >= low) and (high is None or value_db <= high)
    return Figure(name, f"{round(value_db)} dB", good + condition, is_good)
