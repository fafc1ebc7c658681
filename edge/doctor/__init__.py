"""Checks an installation, without disturbing its daemon or changing what it has stored.

Start at `checks`. Each check asks the `site` what it needs to know, and gives findings.
"""
