"""Line tags with an antenna, read through the air as their load goes by.

Two instruments read them: a pulse radar, and an analyser (a stepped-frequency VNA, "stepped" in
names). Start at `family`, which is all that the daemon sees, and then at `decoding.decoder`.
A passage goes through the first four folders in order:

    live/         divides a door's endless stream into passages, and keeps its background
    front_ends/   turns either instrument's capture into echoes: sweeps less the empty door
    imaging/      detects and tracks each tag, and focuses its echoes into one spectrum
    decoding/     reads the ID from that spectrum, or says why there is none
    calibration/  learns a door's antennas and cables from the passages of known tags
    aiming/       judges a tag that is held in front of the antennas, with no calibration
    tag/          the formats, their codes and the printed board
"""
