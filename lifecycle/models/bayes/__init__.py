"""What every Bayesian model shares: priors, the sampler, diagnostics and the result. Nothing here knows a stock.

A model supplies a `sampler.Density` and a function that names its draws, and subclasses `result.BayesFit`.
Only `sampler` imports JAX.
"""
