"""Simulated NanoVNAs that have the text shell. Start at `firmware`."""
