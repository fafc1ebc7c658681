"""Line tags with an antenna, read through the air as their load goes by."""
