"""What a NumPyro user does with a program. The arguments name the programs."""

import json
import sys
from pathlib import Path

import arviz as az
import jax
import numpy as np
from numpyro.infer import MCMC, NUTS, Predictive, init_to_median, log_likelihood

sys.modules["zoo"] = None
key = jax.random.key(1)
for form in sys.argv[1:]:
    model, found = __import__(form).model, {}
    data = json.loads(Path(f"{form}.json").read_text("utf-8"))
    if form != "guided":
        prior = Predictive(model, num_samples=300)(key, data | {"log_I": None})
        found["prior"], found["prior_D"] = prior["log_I"], prior["D"]
    # Small fixed steps are nearly all accepted, and LOO needs draws that differ.
    nuts = NUTS(model, step_size=0.002, max_tree_depth=2, init_strategy=init_to_median)
    mcmc = MCMC(nuts, num_warmup=0, num_samples=40, progress_bar=False)
    mcmc.run(key, data)
    mcmc.print_summary()
    draws = mcmc.get_samples()
    found |= {name: draws[name] for name in ("x", "qK", "sigma")}
    found["posterior"] = Predictive(model, draws)(key, data, predict=True)["log_I"]
    (found["log_lik"],) = log_likelihood(model, draws, data).values()
    # Left to infer the dims, ArviZ 1 fails inside its own converter.
    fit = az.from_numpyro(mcmc, log_likelihood=True, dims={}, pred_dims={})
    found["loo"] = az.loo(fit, pointwise=True, reff=1.0).pareto_k.to_numpy()
    np.savez(form, **found)
