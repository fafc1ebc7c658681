"""A door in one file, and back again on a new card.

Start at `contents` for the format, and go on to `writing` or `restoring`.
"""
