"""Matrices that are known by their products, and what can be computed from those."""
