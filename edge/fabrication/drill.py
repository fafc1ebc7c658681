"""The plated holes, in XNC, the strict subset of Excellon that goes with Gerber X2."""

from edge.fabrication.drawing import Drawing
from edge.fabrication.panel import Panel


def drill_file(drawing: Drawing | Panel) -> bytes:
    vias = drawing.artwork.vias
    tools = dict(enumerate(sorted({via.drill_mm for via in vias}), 1))
    lines = ["M48", f"; {drawing.title}", "; #@! TF.FileFunction,Plated,1,2,PTH", "METRIC"]
    lines += [f"T{tool:02}C{drill_mm:.3f}" for tool, drill_mm in tools.items()]
    lines += ["%", "G05"]
    for tool, drill_mm in tools.items():
        centres = (via.centre for via in vias if via.drill_mm == drill_mm)
        lines += [f"T{tool:02}", *(f"X{at.real:.4f}Y{at.imag:.4f}" for at in centres)]
    return "".join(f"{line}\n" for line in [*lines, "M30"]).encode("ascii")
