"""What Hankel and matrix completion share: a misfit to minimise over a nuclear-norm ball, and its solver."""
