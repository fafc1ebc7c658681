"""Stands in for the RPi package when its parent folder is on the import path."""
