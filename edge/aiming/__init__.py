"""What `aim` and `record` need: a door's instrument without its daemon, and the live displays.

Start at `borrowing`. `display` turns a reading into what `terminal` and `web` show.
"""
