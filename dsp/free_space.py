"""Constants of free space."""

import math

LIGHT_M_S = 299_792_458.0
IMPEDANCE_OHM = 376.730313
WAVENUMBER_PER_HZ = 2 * math.pi / LIGHT_M_S
