"""A dock door with loads going by, as two crossed antennas see it.

x runs along the track, inwards; y from the antennas towards the load; z upwards.
"""
