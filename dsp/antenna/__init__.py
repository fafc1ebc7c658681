"""Printed antennas by the spectral-domain method of moments.

The method is Appendix A of Instytut Łączności's report "Modelowanie, zastosowanie i aplikacje
systemu RFID" (2006). Time goes as exp(+jωt), phasors are peak values, and z is the board's normal.
"""
