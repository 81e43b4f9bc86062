"""Robust low-rank Hankel completion: Example 3.2 and section 5 of the paper."""
