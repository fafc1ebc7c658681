"""zeroconf: advertising this door, and finding others."""
