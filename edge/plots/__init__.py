"""Plots that commands save. They need matplotlib, so import them late. Start at `figures`."""
