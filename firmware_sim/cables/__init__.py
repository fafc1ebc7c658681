"""What carries a firmware's bytes to its host, and spoils them on demand. Start at `wire`."""
