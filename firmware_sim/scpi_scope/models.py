"""The families of simulated oscilloscope: their names, commands, modes and codes."""

from collections.abc import Mapping
from dataclasses import dataclass

CHANNELS = [f"CHANnel{number}" for number in range(1, 5)]


@dataclass(frozen=True)
class ScopeModel:
    maker: str
    name: str
    headers: str
    modes: Mapping[str, str]  # by header, its choices; it boots with the first
    codes: range  # that stand for a voltage
    hole: int
    y_reference: int


_HEADERS = (
    "*IDN? *OPC? RUN STOP SINGle SYSTem:ERRor? WAVeform:SOURce WAVeform:PREamble? "
    "WAVeform:DATA? WAVeform:XINCrement?"
)
_MODES = {"WAVeform:FORMat": "BYTE", **{f"{channel}:DISPlay": "1 0" for channel in CHANNELS}}
MODELS = {
    "keysight": ScopeModel(
        "KEYSIGHT TECHNOLOGIES",
        "SIMULATED",
        f"{_HEADERS} AER? OPERegister:CONDition? WAVeform:POINts",
        {
            **_MODES,
            "WAVeform:UNSigned": "1",
            "WAVeform:POINts:MODE": "NORMal RAW",
            "TIMebase:MODE": "MAIN WINDow",
            "ACQuire:MODE": "RTIMe SEGMented",
            "ACQuire:TYPE": "NORMal AVERage PEAK HRESolution",
            "TRIGger:SWEep": "NORMal AUTO",
        },
        codes=range(1, 256),
        hole=0,
        y_reference=128,
    ),
    "infiniium": ScopeModel(
        "KEYSIGHT TECHNOLOGIES",
        "UXR-SIMULATED",
        f"{_HEADERS} AER? ADER? RSTate?",
        {
            **_MODES,
            "SYSTem:HEADer": "0 1",
            "WAVeform:STReaming": "0 1",
            "WAVeform:VIEW": "ALL MAIN WINDow",
            "ACQuire:MODE": "RTIMe SEGMented HRESolution",
            "ACQuire:AVERage": "0 1",
            "TRIGger:SWEep": "AUTO TRIGgered",
        },
        codes=range(-128, 125),
        hole=125,
        y_reference=0,
    ),
    "rigol": ScopeModel(
        "RIGOL TECHNOLOGIES",
        "SIMULATED",
        f"{_HEADERS} TRIGger:STATus? WAVeform:STARt WAVeform:STOP",
        {
            **_MODES,
            "WAVeform:MODE": "NORMal RAW",
            "TIMebase:MODE": "MAIN ROLL",
            "ACQuire:TYPE": "NORMal AVERages PEAK HRESolution",
            "TRIGger:SWEep": "AUTO NORMal SINGle",
        },
        codes=range(256),
        hole=0,
        y_reference=128,
    ),
}
