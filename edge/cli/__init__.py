"""What the commands share: the entry point, options, output and plots."""
