"""More rows of the table of moves."""

MOVES: dict[str, str] = {
    "drivers.files.capture_tables:parse_capture_table": "drivers.retired:parse_capture_table",
    "drivers.files.captures:read_contents": "drivers.retired:read_contents",
    "drivers.files.parameter_headings:Part": "drivers.files.sweeps.parameter_headings:ComplexPart",
    "drivers.files.text:LONGEST_LINE": "drivers.files.text:MAX_LINE_CHARACTERS",
    "drivers.gigawave_codec:Crossing": "drivers.gigawave.codec:ThresholdCrossing",
    "drivers.litevna_models:Model": "drivers.litevna.models:VnaModel",
    "drivers.litevna_pace:Pace": "drivers.litevna.pace:SweepPace",
    "drivers.scpi_panel:Panel": "drivers.scpi_scope.panel:FrontPanel",
    "drivers.scpi_session:Session": "drivers.scpi_scope.session:ScpiSession",
    "firmware_sim.dock.radar": "firmware_sim.dock.propagation",
    "firmware_sim.dock.track:Track": "firmware_sim.dock.track:LoadTrack",
}
