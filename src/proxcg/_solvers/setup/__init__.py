"""From the user's `Problem` to one that a method can run on: shapes, spaces, sizes and checks."""
