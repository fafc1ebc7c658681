"""Runs one model in openEMS. The model comes on standard input; the answer goes to `answer.json`.

Debian builds openEMS for its own Python, so this file runs there and imports nothing of ours.
Sizes are in mm. The laminate lies between z = 0 and its thickness.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

_VACUUM_F_PER_M, _VACUUM_OHM, _LIGHT_M_S = 8.8541878e-12, 376.7303, 299792458.0
_PORT_OHM = 50.0
_LOSS_HZ = 4e9  # a conductivity gives the loss tangent at one frequency only
_PULSE_CENTRE_HZ, _PULSE_HALF_BAND_HZ = 3.8e9, 3.6e9
_COPPER_M, _FAR_SAMPLE_MM = 35e-6, 5.0
# Where shapes overlap, the higher priority wins.
_METAL, _STRIP, _PART, _BEND, _LAMINATE = 10, 9, 8, 7, 6


def solve(model: dict[str, Any], folder: Path) -> dict[str, Any]:
    vars(np).setdefault("float", float)  # openEMS 0.0.35 uses this name, which numpy 1.24 dropped
    from CSXCAD import ContinuousStructure  # type: ignore[import-not-found]
    from openEMS import openEMS  # type: ignore[import-not-found]

    structure = ContinuousStructure()
    solver = openEMS(NrTS=10**6, EndCriteria=1e-9, MaxTime=model["duration_s"])
    solver.SetCSX(structure)
    solver.SetGaussExcite(_PULSE_CENTRE_HZ, _PULSE_HALF_BAND_HZ)
    solver.SetBoundaryCond(model["boundaries"])
    grid = structure.GetGrid()
    grid.SetDeltaUnit(1e-3)
    for axis, lines in zip("xyz", model["mesh"], strict=True):
        grid.SetLines(axis, lines)
    _add_shapes(structure, model)
    if "lit_box" in model:
        return _backscatter(solver, structure, model, folder)
    solver.AddLumpedPort(1, _PORT_OHM, *model["port"], "z", 1.0, priority=_PART)
    far_hz = model["frequency_hz"] if "angles" in model else None
    box = far_hz and solver.CreateNF2FFBox(frequency=far_hz)
    solver.Run(str(folder), numThreads=1)

    incident, reflected = port_waves(folder, model["frequency_hz"], model.get("fade_s", 0))
    answer = {"s11": _parts(reflected / incident)}
    if box:
        centre_m = [1e-3 * place_mm for place_mm in model["phase_centre"]]
        field = box.CalcNF2FF(str(folder), far_hz, model["angles"], [0, 90], center=centre_m)
        # From the field at 1 m to the root of realised gain, with the phase of that metre removed.
        metre = np.exp(2j * np.pi * np.array(far_hz) / _LIGHT_M_S)
        scale = (metre * np.sqrt(4 * np.pi * _PORT_OHM / _VACUUM_OHM) / incident)[:, None]
        e_phi, e_theta = np.array(field.E_phi), np.array(field.E_theta)
        answer["azimuth"] = _parts(scale * e_phi[:, :, 0])
        answer["azimuth_crossed"] = _parts(scale * e_theta[:, :, 0])
        answer["elevation"] = _parts(scale * e_theta[:, :, 1])
    return answer


def _backscatter(
    solver: Any, structure: Any, model: dict[str, Any], folder: Path
) -> dict[str, Any]:
    """A plane wave comes from straight ahead, leaning 45 degrees. Gives scattering lengths in m."""
    from openEMS.nf2ff import nf2ff  # type: ignore[import-not-found]

    frequency_hz = np.array(model["frequency_hz"])
    wave = structure.AddExcitation("wave", exc_type=10, exc_val=[0.5**0.5, 0.5**0.5, 0])
    wave.SetPropagationDir([0, 0, -1])
    wave.SetFrequency(_PULSE_CENTRE_HZ)
    wave.AddBox(*model["lit_box"])
    box = nf2ff(structure, "far", *model["far_box"], opt_resolution=3 * [_FAR_SAMPLE_MM])
    solver.Run(str(folder), numThreads=1)

    time_s, signal = np.loadtxt(folder / "et").T
    phasors = np.exp(-2j * np.pi * np.outer(frequency_hz, time_s))
    incident = 2 * (time_s[1] - time_s[0]) * phasors @ signal
    field = box.CalcNF2FF(str(folder), frequency_hz, [0], [0])
    # The field is given at 1 m, and the wave starts at the lit box's front. Refer both to z = 0.
    path_m = 1 + 1e-3 * model["lit_box"][1][2]
    scale = np.exp(2j * np.pi * frequency_hz * path_m / _LIGHT_M_S) / incident * 0.5**0.5
    along_x, along_y = np.ravel(field.E_theta), np.ravel(field.E_phi)
    return {
        "crossed": _parts(scale * (along_y - along_x)),
        "parallel": _parts(scale * (along_y + along_x)),
    }


def port_waves(folder: Path, frequency_hz: list[float], fade_s: float) -> tuple[Any, Any]:
    """Spectra of the voltage going in and coming out, scaled as openEMS scales its fields.

    The records fade out over their last `fade_s`, so that their cut ends add no ripple.
    """
    spectra = []
    for name in ("port_ut_1", "port_it_1"):
        time_s, signal = np.loadtxt(folder / name, comments="%").T
        if fade_s:
            signal *= np.sin(np.pi / 2 * np.minimum((time_s[-1] - time_s) / fade_s, 1)) ** 2
        phasors = np.exp(-2j * np.pi * np.outer(frequency_hz, time_s))
        spectra.append(2 * (time_s[1] - time_s[0]) * phasors @ signal)
    volts, amps = spectra
    return (volts + _PORT_OHM * amps) / 2, (volts - _PORT_OHM * amps) / 2


def _add_shapes(structure: Any, model: dict[str, Any]) -> None:
    eps_r = model["eps_r"]
    siemens_per_m = 2 * np.pi * _LOSS_HZ * _VACUUM_F_PER_M * eps_r * model["tan_d"]
    laminate = structure.AddMaterial("laminate", epsilon=eps_r, kappa=siemens_per_m)
    laminate.AddBox(*model["laminate"], priority=_LAMINATE)
    for number, (corners, eps_share, mu_r) in enumerate(model.get("bends", [])):
        figures = {"epsilon": eps_r * eps_share, "mue": mu_r, "kappa": siemens_per_m}
        under_bend = structure.AddMaterial(f"bend{number}", **figures)
        under_bend.AddLinPoly(np.array(corners).T, "z", 0, model["laminate"][1][2], priority=_BEND)
    for depth, (low, high, nepers_per_m) in enumerate(model.get("lining", [])):
        # Equal electric and magnetic loss keep the impedance of air.
        losses = {"kappa": nepers_per_m / _VACUUM_OHM, "sigma": nepers_per_m * _VACUUM_OHM}
        structure.AddMaterial(f"lining{depth}", **losses).AddBox(low, high, priority=depth)
    strip = metal = structure.AddMetal("metal")
    if "strip_siemens_per_m" in model:
        sheet = {"conductivity": model["strip_siemens_per_m"], "thickness": _COPPER_M}
        strip = structure.AddConductingSheet("strip", **sheet)
    for corners in model["top"]:
        strip.AddPolygon(np.array(corners).T, "z", model["laminate"][1][2], priority=_STRIP)
    for corners in model["bottom"]:
        metal.AddPolygon(np.array(corners).T, "z", 0, priority=_METAL)
    for low, high in [*model.get("blocks", []), *model.get("load_blocks", [])]:
        metal.AddBox(low, high, priority=_METAL)
    for number, (low, high, axis, ohm) in enumerate(model.get("resistors", [])):
        resistor = structure.AddLumpedElement(f"resistor{number}", ny=axis, caps=True, R=ohm)
        resistor.AddBox(low, high, priority=_PART)


def _parts(values: Any) -> list[Any]:
    return [values.real.tolist(), values.imag.tolist()]


if __name__ == "__main__":
    here = Path.cwd()
    (here / "answer.json").write_text(json.dumps(solve(json.load(sys.stdin), here)))
