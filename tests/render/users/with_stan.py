"""What a Stan user does with a program. The arguments name the programs."""

import sys

import arviz as az
import numpy as np
import stanli

sys.modules["zoo"] = None
for form in sys.argv[1:]:
    model = stanli.Model(stan_file=f"{form}.stan", data=f"{form}.json")
    fit = model.sample(chains=1, warmup=100, samples=40, seed=1, refresh=0)
    found = {name: fit[name] for name in ("x", "qK", "sigma", "log_lik")}
    groups = {"posterior": {"qK": fit["qK"][None]}, "log_likelihood": {"I": fit["log_lik"][None]}}
    draws = az.from_dict(**groups) if az.__version__ < "1" else az.from_dict(groups)
    found["loo"] = az.loo(draws, pointwise=True, reff=1.0).pareto_k.to_numpy()
    np.savez(form, posterior=fit["log_I_rep"], **found)
