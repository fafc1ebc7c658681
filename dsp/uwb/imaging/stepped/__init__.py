"""Finds and focuses tags in an analyser's sweeps, which are too few to form an image from.

`detector` finds the moments at which a code's energy peaks, and `autofocus` searches for the
straight track that focuses each best. Start with those two. `halts` extends the aperture of a tag
that stood still. If nothing was read, `refocusing` tries other tracks, among them that of `sway`.
"""
