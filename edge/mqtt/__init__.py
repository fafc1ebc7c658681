"""The broker: connecting, publishing the outbox, and taking commands."""
