"""Recorded passages of uwb tags. Start at `passage_tables` or `radar_log`."""
