"""The problem, one iterator for each method, and the driver that runs them."""
