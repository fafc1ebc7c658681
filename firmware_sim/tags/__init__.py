"""Simulated tags of each family, as a workshop would really make them.

Each file holds a `firmware_sim.stock.Stock`. Start at `line`, since uwb tags are etched alike.
"""
