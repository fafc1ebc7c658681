"""What an etched tag is made of, and how it is drawn. Start at `microstrip`.

`laminates` and `finishes` describe the materials. `coupon` tests a batch of boards.
"""
