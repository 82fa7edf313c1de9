"""Intervals of the read-outs, and whether to trust them."""
