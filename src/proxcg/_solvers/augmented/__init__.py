"""The splitting of Algorithm 1 with a multiplier, for any problem. The paper's theorem does not cover it."""
