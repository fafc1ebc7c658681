"""Checks an installation, without disturbing its daemon or changing what it has stored."""
