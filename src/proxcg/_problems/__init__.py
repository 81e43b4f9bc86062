"""Ready-made problems: each builds a Problem and picks its defaults."""
