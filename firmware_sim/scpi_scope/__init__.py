"""Simulated oscilloscopes that speak SCPI. Start at `firmware`."""
