"""NanoVNAs that have the text shell. Start at `driver`."""
