"""Tags of grooves milled in metal. Start at `family`, then `decoder`.

After Kadlec, "Time-Domain Electromagnetic Identification Based on Rectangular Grooves". Where a
name has no unit, lengths are in groove widths w and times in w/c.

`marching` is the paper's forward solver, and `model` its fast form. A capture becomes a `record`.
`search` shortlists tags by `matching`, `rivals` adds their near misses, and `weighing` gives each
its likelihood. `reader` combines the shots of a passage, after `calibration`.
"""
