"""Printed boards as shapes. Sizes are in mm, and a place is x + jy, seen from the strip's side."""
