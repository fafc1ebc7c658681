"""Checks of the uwb tag in openEMS, from the files that a board house gets.

Start at `line`, `antenna` or `whole`, each of which solves a model through `model` and `solver`.
`passages` then takes the solved tags past a simulated door.
"""
