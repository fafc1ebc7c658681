"""What the `antenna`, `crowding` and `field` commands do once their options are parsed.

Start at `output`, whose `Solution` is what `antenna` and the `crowding_` modules give.
"""
