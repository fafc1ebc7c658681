"""Where captures come from: instruments, GPIO pins and files."""
