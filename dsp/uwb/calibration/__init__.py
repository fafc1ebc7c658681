"""What a door learns from known tags. Start at `link_model`, then `learning`.

`stepped` finds each tag's track for an analyser. `radar` does so for a radar, with `pulse` and
`late_echoes`. Both end in `link_fit`, which uses `regression` and `batch`. `link_budget` says what
the calibrated door can expect.
"""
