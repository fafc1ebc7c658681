"""Printed antennas by the spectral-domain method of moments.

The method is Appendix A of Instytut Łączności's report "Modelowanie, zastosowanie i aplikacje
systemu RFID" (2006). Time goes as exp(+jωt), phasors are peak values, and z is the board's normal.

Start at `analysis`. It solves a `shape` on a `stack` of layers, whose Green's functions (`green`)
fill the matrix of a `mesh`. `resonance` and `radiation` give the results, and `probe` adds a feed.

The report's Green's function is corrected: it lacks a minus sign, and has 1 / (4 pi^2) once too
often.
"""
