"""Checking the loads that pass against a list of those that should."""
