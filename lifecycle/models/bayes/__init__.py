"""What every Bayesian model shares: priors, the sampler, diagnostics and the result. Nothing here knows a stock.

A model supplies a `nuts.Density` or an `hmc.Target`, names its draws, and subclasses `result.BayesFit`.
Only `distributions`, `sampler`, `nuts` and `hmc` import JAX.
"""
