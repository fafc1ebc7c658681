"""Events on disk: waiting for the broker and the webhook, and kept afterwards as the history.

Start at `outbox`, which is all that the daemon uses. Beneath it, `disk` carries on through any
failure of the SQLite file (`store`), with help from `recovery`. `history` is for those who read.
"""
