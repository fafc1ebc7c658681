"""Takes a door's calibration, and stores it. Start at `stored`."""
