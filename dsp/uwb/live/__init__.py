"""Cuts an instrument's endless output into passages. Start at `segmenter` or `radar_lookout`."""
