"""The parts of `demo` and `rehearse`: a daemon, its loads, and their tally. Start at `traffic`."""
