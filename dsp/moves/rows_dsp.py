"""More rows of the table of moves."""

MOVES: dict[str, str] = {
    "dsp.uwb.detection:FURTHEST_M": "dsp.uwb.imaging.stepped.detector:MAX_RANGE_M",
    "dsp.uwb.detection:NEAREST_M": "dsp.uwb.imaging.stepped.detector:MIN_RANGE_M",
    "dsp.uwb.settings:code_span_s": "dsp.moves.retired:code_span_s",
    "dsp.groove.record:SHORTEST": "dsp.groove.record:MIN_DURATION",
    "dsp.antenna.stack:Response": "dsp.antenna.stack:SheetResponse",
    "dsp.crowding.geometry:Layout": "dsp.crowding.geometry:DipoleLayout",
    "dsp.crowding.tags:Response": "dsp.crowding.tags:TagResponse",
    "dsp.crowding.tags:Wave": "dsp.crowding.tags:ReaderWave",
    "dsp.line.profile:Profile": "dsp.line.profiling.profile:ImpedanceProfile",
    "dsp.groove.model:Model": "dsp.groove.model:ForwardModel",
    "dsp.notch.fit:Fit": "dsp.notch.fit:LabelFit",
    "dsp.notch.lattice:Response": "dsp.notch.lattice:LabelResponse",
    "dsp.notch.profile:Profile": "dsp.notch.profile:ScanProfile",
    "dsp.swarm:Search": "dsp.swarm:Evaluations",
}
