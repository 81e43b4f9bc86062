"""Proximal maps for the multiplier method, of terms that promise only a linear oracle."""
