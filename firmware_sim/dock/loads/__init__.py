"""What loads are made of. Start at `parts`, from which `goods` and `carriers` are built.

Every size is an estimate from textbook scattering, not a measurement.
"""
