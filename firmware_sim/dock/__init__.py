"""A dock door with loads going by, as two crossed antennas see it.

Start at `stock`, which makes tags and loads. `passage` records a load at once, and `scene` moves it
in real time. x runs along the track, inwards; y from the antennas towards the load; z upwards.
"""
