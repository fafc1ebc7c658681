"""Real processes on loopback, for the benchmarks and the end-to-end tests alike.

Start at `door`, which runs the daemon against a simulated instrument. The others are its brokers,
its subscriber and its webhook's receiver.
"""
