"""Serial ports, TCP and UDP, each as a stream of bytes to an instrument. Start at `link`."""
