"""Notched metal labels, read by an eddy-current probe."""
