"""The impedance profile of any measured line, tag or not. Start at `profile`."""
