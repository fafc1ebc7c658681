"""A simulated LiteVNA or NanoVNA V2. Start at `firmware`."""
