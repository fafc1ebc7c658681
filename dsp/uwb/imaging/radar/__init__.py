"""Finds and focuses tags in a pulse radar's scans, by way of a synthetic-aperture image.

In the order in which they work: `range_profiles` gives the echo by scan and range, and `doppler`
the load's rough speed. `sar` forms the image and lists the places where a code seems to focus.
`phase_gradient` corrects the track of each, and `adaptive_focus` gives its spectrum. Those last two
work on `subapertures`. Start at `sar`.
"""
