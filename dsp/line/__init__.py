"""Stepped-impedance microstrip tags, after Lima (2017)."""
