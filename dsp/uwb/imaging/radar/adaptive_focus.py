"""Adds a tracked tag's looks into one spectrum, each weighted against its own clutter by delay.

This is generalised least squares. A forklift's mast spoils some looks at some delays, and the
spectrum is then taken from the others.
"""

import numpy as np

from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.focused import Focused
from dsp.uwb.imaging.radar.subapertures import PhaseHistory, Subapertures
from dsp.uwb.imaging.smoothing import power_of

_LOADINGS = (0.3, 0.03, 0.002)  # in each round: see `Subapertures.reweight`
_OVERLAP = 1.8  # neighbouring looks share their noise, so the sum has this much more


def focus_adaptively(echoes: Echoes, link: LinkModel, history: PhaseHistory) -> Focused:
    looks = Subapertures(history, link, history.usual_step_m)
    axis, spectra = looks.axis, looks.spectra(history.distance_m)
    by_delay = looks.by_delay(spectra)
    for loading in _LOADINGS:
        looks.reweight(by_delay, loading)
    clutter = power_of(looks.amplitudes) / looks.weights * (axis.bins / axis.window.size)
    noise = np.outer((looks.windows**2).sum(axis=1), echoes.noise_variance)
    covariances = axis.covariance(clutter)
    np.einsum("lpp->lp", covariances)[:] += noise

    sensitivity = link.on_axis / history.range_m**2
    shapes = looks.responses / sensitivity
    weighted = np.linalg.inv(covariances)
    weighted *= shapes.conj()[:, :, None]
    covariance = np.linalg.inv(np.einsum("lpq,lq->pq", weighted, shapes))
    spectrum = covariance @ (weighted @ spectra[:, :, None]).sum(axis=0)[:, 0]
    noise_variance = _OVERLAP / (power_of(shapes) / noise).sum(axis=0)
    return Focused(
        history.sweeps.frequency_hz,
        spectrum,
        sensitivity,
        link.mismatch,
        link.batch,
        noise_variance,
        link.tag_format,
        np.asarray(_OVERLAP * covariance),
        link.bend_errors,
    )
