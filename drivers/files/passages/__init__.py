"""Recorded passages of uwb tags. Start at `tables` or `radar_log`."""
