"""Which network parameter a column holds, and which part of it, as its heading says.

| Source | Headings |
|---|---|
| Ansys HFSS | `re(S(1,1)) []`, `dB(St(Port1_T1,Port1_T1))`, `ang_deg(Z(1,1)) [deg]` |
| CST | `S1,1 [Re]`, `S1(1),1(1) [Magnitude in dB]`, `S1,1/arg,degrees`, `Ref.Imp. [Re]` |
| Keysight | `S11(REAL)`, `S11 Log Mag(dB)`, `S11 Phase(°)` |
| Rohde & Schwarz | `re:Trc1_S11`, `reTrc1_S11`, `db:Trc2_S21` |
| Antenna analysers | `Return Loss(dB)`, `Phase(deg)`, `Rs`, `Xs`, `Theta` |
"""

import re
import unicodedata
from enum import StrEnum
from typing import NamedTuple

from drivers.files.tables.headings import UNITS, Column, quantity_of, words_of

INPUT_IMPEDANCE, INPUT_ADMITTANCE, REFERENCE = "Zin", "Yin", "Zref"


class ComplexPart(StrEnum):
    REAL = "real part"
    IMAGINARY = "imaginary part"
    MAGNITUDE = "magnitude"
    PHASE = "phase"
    WHOLE = "complex value"  # told by the cells, which read as 0.1-0.2j


class Meaning(NamedTuple):
    parameter: str  # such as "S21"; empty if the heading names none
    part: ComplexPart
    scale: str  # "db", "loss" (dB of either sign), "lin", "deg", "rad", a key of UNITS, or empty


_PORT = r"(?:wave|lumped|lump)?_?(?:port|p)?_?(\d+)(?::1|_t1)?"
_PARAMETERS = [
    re.compile(pattern)
    for pattern in (
        r"(?<![a-z])([syz])t? ?[(\[] ?([\w:.]+) ?[,;] ?([\w:.]+) ?[)\]]",
        r"([syz])[ _]?(\d+)(?:\(1\))?[,;._] ?(\d+)(?:\(1\))?",
        r"([syz])[ _(\[{]{0,2}([1-9])([1-9])(?!\d)",
    )
]
# HFSS lists a variation's values after a dash. Traces, channels and runs have numbers.
_LABELS = re.compile(
    r" - .*=.*|(?:trc|trace|(?<![a-z])(?:tr|ch|mem))[ _]?\d+|(?:(?<= )|(?<=zo))\(\d+\)|\(.*=.*?\)"
)
_PART_OF_WORD = {
    word: part
    for part, words in {
        ComplexPart.REAL: "re real i inphase r rs resistance g conductance",
        ComplexPart.IMAGINARY: "im imag imaginary q quadrature x xs reactance b susceptance",
        ComplexPart.MAGNITUDE: (
            "magnitude mag abs absolute amplitude amp ampl modulus lin linear linmag"
        ),
        ComplexPart.PHASE: "phase angle ang cang arg theta phi",
    }.items()
    for word in words.split()
}
_DECIBELS = {"db", "db20", "log", "logmag", "mlog"}
_PARAMETER_OF_WORD = {
    word: parameter
    for parameter, words in {
        INPUT_IMPEDANCE: "z zin zs impedance r rs resistance x xs reactance ohm ohms kohm",
        INPUT_ADMITTANCE: "yin admittance conductance susceptance g b siemens",
        "S11": "return rl reflection refl gamma rho",
        "S21": "insertion il transmission gain thru through",
    }.items()
    for word in words.split()
}
_FILLERS = {"in", "of", "part", "u", "unwrapped", "loss", "coefficient", "input", "series", "j"}
_FILLERS |= {"data", "value", "signal", "raw", "port", "s", "parameter", "a", "au", "counts"}
_REFERENCE = re.compile(r"(?:z_?0|zo|z_?ref|ref_imp|(?:reference|port)_impedance)(?![a-z])")


def named_parameter(heading: str) -> tuple[str, str]:
    """The parameter that a heading names by its ports, if any, and the rest of the heading."""
    text = _LABELS.sub(" ", unicodedata.normalize("NFKC", heading[:200]).lower())
    text = re.sub(r"^(?:re|im|db|mag|ang|arg|abs)(?=[syz][\d(])", r"\g<0> ", text)
    for pattern in _PARAMETERS:
        found = pattern.search(text)
        if found and not text[: found.start()][-1:].isalpha():
            ports = [
                m[1] if (m := re.fullmatch(_PORT, port)) else port for port in found.groups()[1:]
            ]
            joined = "".join(ports)
            short = len(joined) == 2 and joined.isdecimal()
            name = found[1].upper() + (joined if short else f"({','.join(ports)})")
            return name, f"{text[: found.start()]} {text[found.end() :]}"
    return "", text


def meaning_of(column: Column) -> Meaning | None:
    """None if any word of the heading is unknown."""
    parameter, rest = named_parameter(column.heading)
    text = (
        "_".join(words_of(rest)).replace("in_phase", "inphase").replace("returnloss", "return_loss")
    )
    if _REFERENCE.search(text):
        parameter, text = REFERENCE, _REFERENCE.sub("", text)
    words = [word for word in text.split("_") if word]
    if column.unit in UNITS and column.unit not in words:  # from a row of units
        words.append(column.unit)
    implied = {_PARAMETER_OF_WORD[word] for word in words if word in _PARAMETER_OF_WORD}
    parts = {_PART_OF_WORD[word] for word in words if word in _PART_OF_WORD}
    units = [word for word in words if quantity_of(word) in ("voltage", "impedance", "angle")]
    known = {*_PART_OF_WORD, *_PARAMETER_OF_WORD, *_DECIBELS, *_FILLERS, *units}
    if not known.issuperset(words) or len(parts) > 1:
        return None
    if parameter == "S11" and implied == {INPUT_IMPEDANCE}:  # a Smith chart's readout
        parameter = INPUT_IMPEDANCE
    elif parameter[:1] == "S" and implied & {INPUT_IMPEDANCE, INPUT_ADMITTANCE}:
        parameter = f"{min(implied)} from {parameter}"
    elif not parameter and implied:
        if len(implied) > 1:
            return None
        parameter = implied.pop()
    return _part_and_scale(parameter, next(iter(parts), None), words, units[-1] if units else "")


def _part_and_scale(
    parameter: str, part: ComplexPart | None, words: list[str], unit: str
) -> Meaning | None:
    is_loss = bool({"loss", "rl", "il"} & set(words))
    in_db = bool(_DECIBELS & set(words))
    if part is ComplexPart.PHASE or quantity_of(unit) == "angle":
        if part not in (None, ComplexPart.PHASE) or in_db or quantity_of(unit) not in ("", "angle"):
            return None
        return Meaning(parameter, ComplexPart.PHASE, unit)
    if in_db or is_loss:
        if part not in (None, ComplexPart.MAGNITUDE) or {"lin", "linear"} & set(words):
            return None
        return Meaning(parameter, ComplexPart.MAGNITUDE, "loss" if is_loss else "db")
    if part is None and not parameter:
        return None
    if part is ComplexPart.MAGNITUDE and not unit and {"lin", "linear", "linmag"} & set(words):
        unit = "lin"
    usual_part = ComplexPart.REAL if parameter == REFERENCE else ComplexPart.MAGNITUDE
    return Meaning(parameter, part or usual_part, unit)
