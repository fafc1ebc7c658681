"""Keeps programs working that were written against a released version. Start at `table`.

Nothing here is needed to understand the rest of echodock, and none of our code uses an old name.
"""
