"""Oscilloscope exports, and the order of their channels. Start at `scope_exports`."""
