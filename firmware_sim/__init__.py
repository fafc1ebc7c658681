"""The far end of the wire: instrument firmware, the scene before it, pins and faults."""
