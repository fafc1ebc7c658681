"""From each kind of instrument's raw capture to `Echoes`: whole sweeps, less the empty door.

For an analyser, `stepped` lays its stream of points out as sweeps, and `stepped_echoes` subtracts
the background and fills the holes. `radar` does both jobs for a pulse radar's scans.
"""
