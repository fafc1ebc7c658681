"""Notched metal labels, read by an eddy-current probe. Start at `family`, then `decoder`.

`field` is the physics, and `lattice` tabulates it on a label's cells. The decoder finds the label
in the scan's `profile`, and `cells` decides which cells are cut, by a `fit` of each guess.
`evidence` says how sure that is. `design` warns of labels that would read badly.
"""
