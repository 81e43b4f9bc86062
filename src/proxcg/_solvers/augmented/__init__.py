"""The splitting of Algorithm 1 with a multiplier, for any problem."""
