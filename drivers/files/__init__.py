"""Capture files, and text as people save it."""
