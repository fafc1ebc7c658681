"""The eddy-current probe. Start at `driver`."""
