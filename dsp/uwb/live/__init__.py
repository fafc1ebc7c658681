"""Cuts an instrument's endless output into segments for the decoder, and notices a deaf door.

Start at `stepped_segmenter` for a VNA, or at `radar_segmenter` for a pulse radar. Each keeps a
picture of the empty door (`empty_door`, `radar_background`), and both use `hearing`.
"""
