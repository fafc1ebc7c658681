"""Numbers in, numbers out: captures, codes and decoders. No files, ports, threads or printing.

Start at `capture` (what an instrument gives), `verdict` (what a decoder makes of it) and `family`
(what joins the two). The tag families are `uwb`, `line`, `groove` and `notch`. `antenna` and
`crowding` are planning tools, `pcb` holds the shapes of printed boards, and `moves` keeps released
names working. The other modules are small parts that several of these share.
"""

from dsp.moves.importing import keep_old_names_working

keep_old_names_working()
