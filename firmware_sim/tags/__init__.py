"""Simulated tags of each family, as a workshop would really make them."""
