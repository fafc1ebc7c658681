"""The files from which a workshop makes a tag: Gerber, drill, DXF and SVG, and panels of them.

Start at `making`. Every writer works from a `drawing`, and `formats` picks the writers.
"""
