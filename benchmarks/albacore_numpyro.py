"""Albacore scenario 5 in the guided form, written by hand for speed: the benchmark's yardstick."""

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist


def flat(name, *shape):
    return numpyro.sample(name, dist.ImproperUniform(dist.constraints.real, (), shape))


def model(data):
    r = numpyro.sample("r", dist.LogNormal(jnp.log(0.25), 0.5))
    K = numpyro.sample("K", dist.LogNormal(jnp.log(400_000), 0.7))
    D = numpyro.sample("D", dist.Uniform(0.2, 1.0))
    sigma = numpyro.sample("sigma", dist.LogNormal(jnp.log(0.1), 0.5))
    tau = numpyro.sample("tau", dist.LogNormal(jnp.log(0.07), 0.4))
    log_qK, w = flat("log_qK"), flat("x_w", data["T"] - 1)

    v, taken = data["fixed_cv"] ** 2 + sigma**2, data["C"][:-1] / K
    h = data["trend"][:-1] - log_qK
    following = jnp.maximum(jnp.exp(h) * (1 - r * h) - taken, 0.001)
    a = jnp.exp(h) * (1 - r - r * h) / following
    b = jnp.log(following) - a * h
    own = (data["log_I"] - log_qK) / v

    def backward(later, year):
        (J, k), (slope, intercept, reading) = later, year
        carry = slope / (1 + tau**2 * J)
        return (1 / v + carry * slope * J, reading + carry * (k - J * intercept)), later

    _, (J, k) = jax.lax.scan(backward, (1 / v, own[-1]), (a, b, own[:-1]), reverse=True)
    W = 1 / (1 + tau**2 * J)
    spread = tau * jnp.sqrt(W)
    steps = (W * a, W * (b + tau**2 * k) + spread * w)
    last, earlier = jax.lax.scan(lambda x, step: (step[0] * x + step[1], x), jnp.log(D), steps)
    x = jnp.append(earlier, last)

    expected = jnp.log(jnp.maximum(jnp.exp(earlier) * (1 - r * earlier) - taken, 0.001))
    numpyro.factor("states", dist.Normal(expected, tau).log_prob(x[1:]) + jnp.log(spread))
    numpyro.sample("log_I", dist.Normal(log_qK + x, jnp.sqrt(v)), obs=data["log_I"])
