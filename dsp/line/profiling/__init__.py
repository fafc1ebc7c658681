"""The impedance profile of any measured line, tag or not. Start at `profile`.

It has two methods. A sweep that starts low enough is completed down to 0 Hz (`low_band`) and peeled
(`peeling`). Any other is fitted with uniform `sections`, by `step_fit` and its model, `cascade`.
`rational_fits` holds the thesis's own methods, for comparison.
"""
