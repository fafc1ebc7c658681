"""Checks of the uwb tag in openEMS, from the files that a board house gets."""
