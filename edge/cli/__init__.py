"""What the commands share: the entry point, the menu, options and output. Start at `main`."""
