"""A simulated PulsON pulse radar. Start at `firmware`."""
