"""The GigaWave sampling scope. Start at `driver`."""
