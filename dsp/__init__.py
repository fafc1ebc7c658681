"""Numbers in, numbers out: captures, codes and decoders, with a folder for each tag family.

Start at `capture`, `verdict` and `family`.
"""

from dsp.moves.importing import keep_old_names_working

keep_old_names_working()
