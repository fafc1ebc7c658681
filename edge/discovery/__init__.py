"""Doors on the local network, by zeroconf.

Start at `advertiser`, which announces this door. `finder` lists all that announce themselves.
"""
