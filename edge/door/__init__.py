"""From beams and captures to events. Start at `signals`, which names what the threads pass on.

`photo_eyes` and `beams` find where passages open and close. `acquisition` runs the instrument by a
`schedule`. `read_loop` decodes each capture, and `passages` makes events of the verdicts.
"""
