"""Stationary processes as long autoregressions, whose precision matrix is banded."""
