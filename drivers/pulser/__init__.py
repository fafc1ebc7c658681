"""The pulse generator that samplers need, and its safeguards. Start at `pin`."""
