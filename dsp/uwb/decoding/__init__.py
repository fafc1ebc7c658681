"""From a passage to its IDs, or the reason for none. Start at `decoder`.

`processors` holds what differs between the instruments. `tag_search`, or `radar_tag_search` for a
radar, focuses the places that may be tags in turn, within a fixed budget. `words` reads one focused
spectrum, with the help of the modules that it imports. `diagnosis` and `radar_diagnosis` say why
nothing was read, and `pictures` gives what the plots show.
"""
