"""Real processes on loopback, for the benchmarks and the end-to-end tests alike."""
