"""Race the dipole model against nec2c: python -m benchmarks.planning.crowding

The paper gives 68.7 % of ten shorted tags in a square of one wavelength a band of 3 MHz. That
cannot be, since by its own figures only 33 % are matched at the centre, so no test repeats it.
"""

import resource
import time

import numpy as np

from benchmarks.planning.crowding_nec import SEGMENTS, nec_matrix
from dsp.crowding.geometry import Dipole, DipoleLayout
from dsp.crowding.impedance import Coupling
from dsp.crowding.scatter import Area
from dsp.crowding.tags import ReaderWave, Tags
from dsp.free_space import LIGHT_M_S
from edge.cli.output import progress

FREQUENCY_HZ = 892e6
DIPOLE = Dipole()
LAYOUTS = 20
REPEATS = 50


def scattered(side_wavelengths: float, tags: int, count: int) -> list[DipoleLayout]:
    area = Area(side_wavelengths * LIGHT_M_S / FREQUENCY_HZ)
    batches = area.layouts(DIPOLE, tags, count, seed=0)
    return [DipoleLayout(*one) for batch in batches for one in zip(*batch, strict=True)]


def children_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def race(side_wavelengths: float) -> str:
    model_s = nec_s = 0.0
    gaps_ohm = []
    for layout in progress(scattered(side_wavelengths, 10, LAYOUTS), "layouts"):
        start_s = children_s()
        reference = nec_matrix(layout, DIPOLE, FREQUENCY_HZ)
        nec_s += (children_s() - start_s) / LAYOUTS
        start_s = time.process_time()
        for _ in range(REPEATS):
            matrix = Coupling(layout, DIPOLE).matrix(FREQUENCY_HZ)
        model_s += (time.process_time() - start_s) / REPEATS / LAYOUTS
        gaps_ohm.append(abs(matrix - reference).max())
    return (
        f"{side_wavelengths:17g} {model_s * 1e3:9.3f} {nec_s * 1e3:9.0f} {nec_s / model_s:6.0f}"
        f" {np.median(gaps_ohm):31.1f}"
    )


def main() -> None:
    print(f"One ten-dipole matrix from its geometry, CPU time; nec2c has {SEGMENTS} segments each")
    print("side, wavelengths  model ms  nec2c ms  ratio  median of worst entry gap, ohm")
    for side_wavelengths in (4, 2, 1):
        print(race(side_wavelengths))
    [layout] = scattered(12, 500, 1)
    start_s = time.process_time()
    Tags.loaded(DIPOLE, FREQUENCY_HZ, "matched").response(Coupling(layout, DIPOLE), ReaderWave())
    print(f"500 tags, impedances and powers: {time.process_time() - start_s:.2f} s")


if __name__ == "__main__":
    main()
