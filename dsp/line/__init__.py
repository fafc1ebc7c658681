"""Stepped-impedance microstrip tags, after Lima (2017). Start at `family`, then `decoder`.

`code` maps IDs to impedances. The decoder takes a `band` of the sweep, finds the symbols by
`search`, and refines the tag's `unknowns` by a `fit` of its `model`. `over_the_air` is an
experimental reader through antennas. `board` lays a tag out on a laminate, and `profiling` gives
the impedance profile of any line.
"""
