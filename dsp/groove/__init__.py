"""Groove tags, after Kadlec, "Time-Domain Electromagnetic Identification Based on Rectangular
Grooves". Where a name has no unit, lengths are in groove widths w and times in w/c.
"""
