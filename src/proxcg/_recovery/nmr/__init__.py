"""Non-uniformly sampled NMR: whole rows are missing, and each row that was measured is complete.

So the rows are transformed first (`direct`). Each point of their spectra is then a short signal along the indirect
axes, a sum of few atoms of a `dictionary`, whose variances are found by sparse Bayesian `learning`.
"""
