"""Takes a door's calibration, and stores it. Start at `stored`.

`passages` and `waiting` calibrate a uwb door, and `standards` calibrates the other kinds.
"""
