"""A door's configuration file. Start at `loading`; the keys are in `sections`."""
