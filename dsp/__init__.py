"""Numbers in, numbers out: captures, calibration, codes and decoders."""
