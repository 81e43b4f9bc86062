"""The problem, one iterator a method, and the driver that runs them."""
