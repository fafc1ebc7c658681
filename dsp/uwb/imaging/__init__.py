"""From a passage's echoes to one spectrum for each tag: detection, tracking and focusing.

The antennas stand still and the tag moves, so this is inverse synthetic-aperture radar. A tag's
echo is weaker than its load's. Once its distance is known at every moment, the sweeps can be added
in phase along that track, which keeps the tag's code and averages the clutter away.

The two instruments find the track in different ways, and each has a folder:

    stepped/    an analyser (a stepped-frequency VNA), which gives a few slow sweeps of a tag
    radar/      a pulse radar, which gives hundreds: enough to form an image

The modules beside them serve both. Read the first five in this order:

    sweeps      `S21Sweeps`: a row for each sweep, a column for each frequency
    echoes      `Echoes`: those less the empty door, with their noise. This is the input
    detection   `Detection`: a moment and a range at which a tag may have passed
    track       `Track`: its straight path past the antennas
    focused     `Focused`: its spectrum, summed along the track. This is the output
    aperture    the sweeps that go into that sum, with the tag's distance in each
    delay_axis  from frequency to delay and back: profiles, time gates and covariances
    smoothing   running means

A "look" is one view of the tag from one place on its track. The "code" is the echo of the tag's
sections, which the tag's delay line holds back until the load's own echo has faded.
"""
