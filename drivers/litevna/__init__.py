"""LiteVNA and NanoVNA V2. Start at `driver`; `stream` keeps a uwb door's points coming."""
