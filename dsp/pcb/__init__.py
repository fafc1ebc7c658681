"""Printed boards as shapes. Sizes are in mm, and a place is x + jy, seen from the strip's side.

Start at `board`. `footprints` has the load and the connector, and `route` a strip that winds.
"""
