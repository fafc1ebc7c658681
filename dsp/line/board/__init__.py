"""What an etched tag is made of, its strips' sizes, and its coupon. Start at `microstrip`."""
