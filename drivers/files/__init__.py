"""Capture files, and text as people save it. Start at `captures`, which tells the kinds apart.

`text` decodes every file, and `tables` finds the rows and columns in it. `sweeps`, `waveforms` and
`passages` each read one kind of capture.
"""
