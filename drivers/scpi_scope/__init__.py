"""Oscilloscopes that speak SCPI. Start at `driver`."""
