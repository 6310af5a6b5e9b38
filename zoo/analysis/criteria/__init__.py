"""Which model predicts best: information criteria, marginal likelihoods and model weights.

Start with `information` (WAIC, LOO and AIC). `integrated` takes the latent states out of LOO,
`marginal` estimates the evidence, and `averaging` turns any of these into a mixture of models.
"""
