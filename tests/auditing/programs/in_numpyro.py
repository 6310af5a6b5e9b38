import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from numpyro.contrib.control_flow import scan


def centred(landings, seen, cv, cpue=None):
    """Biomass is sampled year by year, and for one year more, with no floor."""
    r = numpyro.sample("r", dist.LogNormal(jnp.log(0.25), 0.5))
    K = numpyro.sample("K", dist.LogNormal(jnp.log(10 * landings.max()), 0.7))
    q = numpyro.sample("q", dist.LogNormal(jnp.log(cpue).mean() - jnp.log(K), 2))
    sigma = numpyro.sample("sigma", dist.LogNormal(jnp.log(0.1), 0.5))
    tau = numpyro.sample("tau", dist.LogNormal(jnp.log(0.07), 0.4))

    def step(B, catch):
        B = numpyro.sample("later", dist.LogNormal(jnp.log(B + r * B * (1 - B / K) - catch), tau))
        return B, B

    B = numpyro.deterministic("B", jnp.append(K, scan(step, K, landings)[1]))
    sd = jnp.sqrt(sigma**2 + cv**2)
    numpyro.sample("index", dist.LogNormal(jnp.log(q * B[seen - 1]), sd), obs=cpue)


def standardised(data):
    """Every unknown is a standard normal, and the likelihood drops its constant."""
    catch, log_index = data["landings"], jnp.log(data["cpue"])
    u = numpyro.sample("u", dist.Normal().expand([5]))
    z = numpyro.sample("z", dist.Normal().expand([len(catch) - 1]))
    r = numpyro.deterministic("r", 0.25 * jnp.exp(0.5 * u[0]))
    K = numpyro.deterministic("K", 10 * catch.max() * jnp.exp(0.7 * u[1]))
    log_qK = numpyro.deterministic("log_qK", log_index.mean() + 2 * u[2])
    sigma = numpyro.deterministic("sigma", 0.1 * jnp.exp(0.5 * u[3]))
    tau = numpyro.deterministic("tau", 0.07 * jnp.exp(0.4 * u[4]))

    def step(P, given):
        P = jnp.maximum(P + r * P * (1 - P) - given[0] / K, 0.002) * jnp.exp(tau * given[1])
        return P, P

    later = numpyro.deterministic("depletion", jax.lax.scan(step, 1.0, (catch[:-1], z))[1])
    residuals = log_index - log_qK - jnp.log(jnp.append(1.0, later)[data["seen"] - 1])
    variance = sigma**2 + data["cv"] ** 2
    numpyro.factor("index", -0.5 * jnp.sum(residuals**2 / variance + jnp.log(variance)))
