"""Files of network parameters. Start at `touchstone` or `tables`."""
