"""From a probe's scan to a verdict, within a fixed number of fits.

The outer notches, or the centre of a fixed coil's field, place the label. Its cells are fitted as
fractions, together with scale, lift-off, gain, offset and drift, and then rounded by a beam search.
Rivals that differ in up to four neighbouring cells must all fit clearly worse.
"""

import math
from dataclasses import replace

import numpy as np

from dsp.capture import Scan
from dsp.notch.cells import fit_cells
from dsp.notch.code import as_text, id_of, in_label_order
from dsp.notch.evidence import Evidence
from dsp.notch.fit import LabelFit, Pose, settle_pose
from dsp.notch.lattice import MARGIN_MM, Lattice
from dsp.notch.profile import ScanProfile
from dsp.notch.settings import NotchSettings
from dsp.verdict import Reason, Trace, Verdict

_MAX_SCAN_MM, _MAX_POSITION_MM = 2000.0, 1e9
_MIN_SAMPLES_PER_CELL = 3
_MAX_TRACE_POINTS = 400
_QUIET_ZONE_MM = MARGIN_MM + 2
_MAX_SCALE_ERROR, _SPAN_SLACK_MM = 0.06, 1.0

# The limits of acceptance.
_MAX_MISFIT = 0.1  # rms beyond the noise, over the notches' own field
_MAX_CELL_MISFIT = 0.065  # the part of it that looks like cells: noise hides this far less
_NOISE_SIGMAS = 3.0  # by which the residual may exceed the estimate of the noise
_MIN_LLR = 16.0  # the log-likelihood ratio against the nearest rival, in nats
_MAX_BARE_MISFIT = 0.005  # over a fixed coil's field, for a plate to count as bare


def decode_notch(scan: Scan, lattice: Lattice, raw: bool) -> Verdict:
    settings = lattice.settings
    if fault := _sampling_fault(scan, settings):
        return Verdict(Reason.BAD_CAPTURE, fault)
    profile = ScanProfile(scan)
    locate = _locate_by_ends if settings.probe == "moving" else _locate_by_coil
    found = locate(profile, lattice)
    if isinstance(found, Verdict):
        return replace(found, trace=_unfitted_trace(profile))
    fits = (fit_cells(lattice, profile, pose) for pose in found)
    verdict = _judge(*min(fits, key=lambda pair: pair[0].residual_power))
    return verdict if raw else verdict.needing_id("cells")


def _sampling_fault(scan: Scan, settings: NotchSettings) -> str | None:
    if np.abs(scan.position_mm).max() > _MAX_POSITION_MM or (
        (length_mm := np.ptp(scan.position_mm)) > _MAX_SCAN_MM
    ):
        return f"the scan is longer than {_MAX_SCAN_MM:g} mm: are its positions in mm?"
    if length_mm < _QUIET_ZONE_MM:
        return f"the scan is only {length_mm:.3g} mm long: are its positions in mm?"
    steps_mm, max_mm = np.diff(scan.position_mm), settings.pitch_mm / _MIN_SAMPLES_PER_CELL
    if steps_mm.mean() > max_mm:
        return f"samples are {steps_mm.mean():.2g} mm apart; this pitch needs {max_mm:.2g} or less"
    if steps_mm.max() > settings.pitch_mm:
        return f"the scan skips {steps_mm.max():.1f} mm"
    return None


def _locate_by_ends(profile: ScanProfile, lattice: Lattice) -> list[Pose] | Verdict:
    """The poses to start from, or why there is none."""
    ends_mm = profile.outer_notches_mm()
    if ends_mm is None:
        return Verdict(Reason.EMPTY_SCENE, "a bare plate")
    if refusal := _part_scan(profile, *ends_mm):
        return refusal
    first_mm, last_mm = ends_mm
    span_mm, found_mm = lattice.settings.span_mm, last_mm - first_mm
    if abs(found_mm - span_mm) > _MAX_SCALE_ERROR * span_mm + _SPAN_SLACK_MM:
        detail = f"the notches span {abs(found_mm):.1f} mm, not {span_mm:g}: check cells and pitch"
        return Verdict(Reason.POOR_FIT, detail)
    return [Pose((first_mm + last_mm) / 2, found_mm / span_mm)]


def _locate_by_coil(profile: ScanProfile, lattice: Lattice) -> list[Pose] | Verdict:
    """The label's ends are too faint to find, but it lies under the middle of the coil."""
    settings = lattice.settings
    if profile.outer_notches_mm() is None:
        return Verdict(Reason.EMPTY_SCENE, "no field: is the coil driven?")
    centre_mm = profile.centre_of_mm(lattice.bare_field, settings.coil_length_mm)
    half_mm = settings.span_mm / 2
    if refusal := _part_scan(profile, centre_mm - half_mm, centre_mm + half_mm):
        return refusal
    uncut = lattice.respond(np.zeros(settings.cells), 0.0)
    bare = settle_pose(LabelFit(lattice, profile, uncut, Pose(centre_mm)), most_steps=3)
    if _excess_power(bare) < _MAX_BARE_MISFIT**2 * np.var(bare.measured):
        return Verdict(Reason.EMPTY_SCENE, "a bare plate")
    # The label may be off the coil's centre, so the fit starts from three places.
    shifts_mm = settings.pitch_mm * np.array([0, 0.4, -0.4])
    return [Pose(centre_mm + mm, coil_mm=-mm) for mm in shifts_mm.tolist()]


def _part_scan(profile: ScanProfile, first_mm: float, last_mm: float) -> Verdict | None:
    if min(first_mm - profile.start_mm, profile.stop_mm - last_mm) >= _QUIET_ZONE_MM:
        return None
    detail = f"a part scan: it must take in {_QUIET_ZONE_MM:g} mm of plain metal at each end"
    return Verdict(Reason.BAD_CAPTURE, detail)


def _excess_power(fit: LabelFit) -> float:
    """Of the residual, beyond all that noise could account for."""
    # The relative standard error of a power that is estimated from n bins goes as 1 / sqrt(n).
    tolerance = _NOISE_SIGMAS * np.sqrt(1.5 / fit.residual.size)
    return max(
        float(fit.residual_power - (1 + tolerance) * fit.profile.noise_power(fit.position_mm)), 0
    )


def _judge(fit: LabelFit, evidence: Evidence) -> Verdict:
    """On the fit alone. Check digits catch up to three wrong cells; these rules must stop more."""
    notch_field = fit.gain * fit.response.notch_field[fit.lattice.on_label]
    signal_power = max(float(np.mean(np.abs(notch_field) ** 2)), 1e-30)
    misfit = math.sqrt(_excess_power(fit) / signal_power)
    # The chi-square that fractions of cells would remove, as an rms share of the signal.
    chi_square = max(evidence.strain - 2 * evidence.strain_sigma, 0)
    cell_misfit = math.sqrt(chi_square * fit.residual_power / fit.target.size / signal_power)
    shares_of_limits = {
        f"the model misses the scan by {misfit:.0%}": misfit / _MAX_MISFIT,
        "some cells are neither cut nor plain": cell_misfit / _MAX_CELL_MISFIT,
    }
    worst, share = max(shares_of_limits.items(), key=lambda item: item[1])
    trace, fitted = _fitted_trace(fit), _fitted(fit)

    def refused(reason: Reason, detail: str) -> Verdict:
        return Verdict(reason, detail, trace=trace, fitted=fitted)

    if not share < 1:
        return refused(Reason.POOR_FIT, worst)
    if not abs(fit.pose.scale - 1) < _MAX_SCALE_ERROR:
        return refused(Reason.POOR_FIT, f"the pitch is {fit.pose.scale - 1:+.0%} off")
    if not evidence.margin > _MIN_LLR:
        return refused(Reason.WEAK_EVIDENCE, "other cells fit nearly as well")
    scanned = fit.cells.astype(int).tolist()
    cells = in_label_order(scanned)
    if cells is None:
        return refused(Reason.POOR_FIT, "the start and stop marks are wrong")
    return Verdict(
        detail="" if cells == scanned else "scanned from the stop mark",
        tag_id=id_of(cells),
        geometry={"cells": as_text(cells)},
        quality=1 - max(share, _MIN_LLR / evidence.margin),
        trace=trace,
        fitted=fitted,
    )


def _fitted(fit: LabelFit) -> dict[str, float]:
    """The label's centre and pitch are as the scan's own positions show them."""
    pose, settings = fit.pose, fit.lattice.settings
    fitted = {
        "centre_mm": pose.centre_mm,
        "pitch_mm": pose.scale * settings.pitch_mm,
        "lift_off_mm": settings.lift_off_mm * math.exp(pose.lift),
    }
    if settings.probe == "fixed":
        fitted["coil_offset_mm"] = pose.coil_mm
    return fitted


def _fitted_trace(fit: LabelFit) -> Trace:
    curves = np.array([fit.measured, fit.measured - fit.residual]) / (fit.gain or 1)
    measured, fitted = np.stack([curves.real, curves.imag], axis=1)
    return Trace("position (mm)", "Hy, I and Q (A/m)", fit.position_mm, measured, fitted)


def _unfitted_trace(profile: ScanProfile) -> Trace:
    centres_mm = np.linspace(profile.start_mm, profile.stop_mm, _MAX_TRACE_POINTS)[1:-1]
    field = profile.binned(centres_mm)
    return Trace("position (mm)", "I and Q", centres_mm, np.array([field.real, field.imag]))
