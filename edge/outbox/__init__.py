"""Events on disk: waiting for the broker and the webhook, and kept afterwards as the history."""
