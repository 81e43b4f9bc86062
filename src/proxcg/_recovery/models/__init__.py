"""The models that compete to explain a signal."""
