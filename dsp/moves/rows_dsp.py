"""More rows of the table of moves."""

MOVES: dict[str, str] = {
    "dsp.uwb.detection:FURTHEST_M": "dsp.uwb.imaging.stepped.detector:FURTHEST_M",
    "dsp.uwb.detection:NEAREST_M": "dsp.uwb.imaging.stepped.detector:NEAREST_M",
}
