import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.ops import wrap_py


def centred(data):
    """Log depletion is sampled, and the process is a potential."""
    catch, cpue = data["landings"], data["cpue"]
    with pm.Model() as model:
        r = pm.LogNormal("r", np.log(0.25), 0.5)
        K = pm.LogNormal("K", np.log(10 * catch.max()), 0.7)
        qK = pm.LogNormal("qK", np.log(cpue).mean(), 2)
        sigma = pm.LogNormal("sigma", np.log(0.1), 0.5)
        tau = pm.LogNormal("tau", np.log(0.07), 0.4)
        later = pm.Flat("later", shape=len(catch) - 1)
        P = pm.Deterministic("P", pt.exp(pt.concatenate([[0.0], later])))
        expected = pt.maximum(P + r * P * (1 - P) - catch / K, 0.01)[:-1]
        pm.Potential("process", pm.logp(pm.Normal.dist(pt.log(expected), tau), later))
        sd = pt.sqrt(sigma**2 + data["cv"] ** 2)
        pm.LogNormal("index", pt.log(qK * P[data["seen"] - 1]), sigma=sd, observed=cpue)
    return model


def outside_jax(data):
    """It also reports a quantity from plain Python, which JAX cannot trace."""
    quarter = wrap_py([pt.dscalar], [pt.dscalar])(lambda x: np.array(x / 4))
    with centred(data) as model:
        pm.Deterministic("MSY", quarter(model["r"] * model["K"]))
    return model


def innovations(landings, seen, cpue, cv):
    """Process errors are sampled, with MSY in place of r."""
    with pm.Model() as model:
        K = pm.Deterministic("K", pt.exp(pm.Normal("log_K", np.log(10 * landings.max()), 0.7)))
        MSY = pm.LogNormal("MSY", pt.log(0.25 * K / 4), 0.5)
        q = pm.LogNormal("q", np.log(cpue).mean() - pt.log(K), 2)
        sigma = pm.LogNormal("sigma", np.log(0.1), 0.5)
        tau = pm.LogNormal("tau", np.log(0.07), 0.4)
        errors = pm.Normal("errors", 0, tau, shape=len(landings) - 1)

        def step(catch, error, B, K, MSY):
            return pt.maximum(B + 4 * MSY * B / K * (1 - B / K) - catch, 1) * pt.exp(error)

        series = [pt.as_tensor(landings[:-1]), errors]
        later = pytensor.scan(step, series, [K], [K, MSY], return_updates=False)
        B = pm.Deterministic("B", pt.concatenate([[K], later]))
        sd = pt.sqrt(sigma**2 + cv**2)
        pm.Normal("index", pt.log(q * B[seen - 1]), sd, observed=np.log(cpue))
    return model
