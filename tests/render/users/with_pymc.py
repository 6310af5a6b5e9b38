"""What a PyMC user does with a program. The arguments name the programs."""

import json
import sys
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm

sys.modules["zoo"] = None
for form in sys.argv[1:]:
    program, found = __import__(form), {}
    with program.build(json.loads(Path(f"{form}.json").read_text("utf-8"))):
        if form != "guided":
            prior = pm.sample_prior_predictive(300, random_seed=1)
            found["prior"] = prior["prior_predictive"]["log_I_obs"].to_numpy()[0]
            found["prior_D"] = prior["prior"]["D"].to_numpy()[0]
        short = dict(tune=0, draws=30, chains=1, random_seed=1, progressbar=False)
        # Small fixed steps are nearly all accepted, and LOO needs draws that differ.
        step = pm.NUTS(max_treedepth=1, step_scale=0.005, adapt_step_size=False)
        fit = pm.sample(step=step, compute_convergence_checks=False, **short)
        new = pm.sample_posterior_predictive(fit, random_seed=1, progressbar=False)
        pm.compute_log_likelihood(fit, progressbar=False)
    found |= {name: fit["posterior"][name].to_numpy()[0] for name in ("x", "qK", "sigma")}
    found["posterior"] = new["posterior_predictive"]["log_I_obs"].to_numpy()[0]
    (found["log_lik"],) = (each.to_numpy()[0] for each in fit["log_likelihood"].data_vars.values())
    found["years"] = fit["posterior"]["B"]["year"].to_numpy()
    found["loo"] = az.loo(fit, pointwise=True, reff=1.0).pareto_k.to_numpy()
    np.savez(form, **found)
