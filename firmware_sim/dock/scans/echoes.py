"""The echoes of a moving body in a radar's scans. Each block of a scan has its own time."""

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import LIGHT_M_S
from firmware_sim.dock import propagation
from firmware_sim.dock.body import RigidBody
from firmware_sim.dock.scans.site import RadarSite
from firmware_sim.dock.tag import MountedTag

_BOUNCING = 12  # only the strongest scatterers are also seen by way of the floor


def clutter(site: RadarSite, body: RigidBody, middle_m: Reals) -> Complexes:
    """Spectra of all but its tags. `middle_m` is (scans, blocks, 3).

    Each scatterer is taken where it is during the block in which its echo arrives.
    """
    window, midway_m = site.window, middle_m[:, middle_m.shape[1] // 2, None]
    seen = propagation.FLAT_FACE + site.copolar_share
    mirrors = body.mirror_echo(window.frequency_hz, midway_m, seen)
    mirrors *= window.holds(2 * midway_m[..., 1] / LIGHT_M_S)
    lengths_m = site.lengths_m(body.parts).astype(np.complex64)
    if not lengths_m.size:
        return mirrors
    offsets_m, middle_m = body.parts.places_m.T.astype("f4"), middle_m.astype("f4")
    x_m, y_m, z_m = (midway_m[..., axis].astype("f4") + offsets_m[axis] for axis in range(3))
    block = window.block_of(2 / LIGHT_M_S * np.sqrt(x_m**2 + y_m**2 + z_m**2))
    block += middle_m.shape[1] * np.arange(len(block))[:, None]
    x_m, y_m, z_m = (middle_m[..., axis].ravel()[block] + offsets_m[axis] for axis in range(3))
    path_m, size = propagation.path(x_m, y_m, z_m)
    sizes = size * lengths_m
    strong = np.argsort(-np.abs(lengths_m))[:_BOUNCING]
    detour_m, share = propagation.floor_bounce(x_m[:, strong], y_m[:, strong], z_m[:, strong])
    path_m = np.hstack([path_m, path_m[:, strong] + detour_m])
    sizes = np.hstack([sizes, sizes[:, strong] * share])
    return mirrors + window.summed(path_m / LIGHT_M_S, sizes)


def tag_echo(site: RadarSite, tag: MountedTag, middle_m: Reals) -> Complexes:
    """Spectra, (scans, blocks, points): a code is long enough to span several blocks."""
    window, midway = site.window, middle_m.shape[1] // 2
    echo = tag.echo(window.grid, np.arange(window.grid.points), middle_m[:, midway, None])
    delay_s = 2 / LIGHT_M_S * np.linalg.norm(middle_m + tag.offset_m, axis=2)
    midway_s = delay_s[:, midway, None]
    echo = (echo * window.holds(midway_s)).astype(np.complex64)
    return np.asarray(echo[:, None] * window.delayed(delay_s - midway_s))
