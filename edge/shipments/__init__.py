"""Checking the loads that pass against a list of those that should.

Start at `desk`, which keeps a `tally` and saves it as `records` in a `journal`. `list_file` and
`load_names` make a shipment's list from what the user gives.
"""
