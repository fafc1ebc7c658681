"""The groove decoders' accuracy and speed, beside the paper's. Start at `accuracy`."""
