"""What a door learns from known tags. Start at `link`, then `learning`."""
