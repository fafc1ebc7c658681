"""What other systems expect beside our own events."""
