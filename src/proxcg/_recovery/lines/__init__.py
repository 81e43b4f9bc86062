"""Spectral lines: sums of damped exponentials, and how to find them."""
