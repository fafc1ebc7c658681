"""The noise and errors between a scene and a converter. Start at `vna_front_end` or `sampler`."""
