"""Files of network parameters. Start at `touchstone` or `sweep_tables`."""
