"""Measurements too long or too noisy for the tests."""
