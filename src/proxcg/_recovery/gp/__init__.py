"""Gaussian processes with a learnt spectrum."""
