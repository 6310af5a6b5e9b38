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
    z = flat("D_z")
    stretch = jnp.sqrt(2.5 + z**2 / 4)
    D = 0.2 + 0.8 * jax.nn.sigmoid(stretch * z)
    numpyro.factor("D", jnp.log((D - 0.2) * (1 - D) * (2.5 + z**2 / 2) / stretch))
    sigma = numpyro.sample("sigma", dist.LogNormal(jnp.log(0.1), 0.5))
    tau = numpyro.sample("tau", dist.LogNormal(jnp.log(0.07), 0.4))
    free, w = flat("log_qB") - jnp.log(D), flat("x_w", data["T"] - 1)
    log_qK = jnp.log(jnp.exp(free) + 1e-12 * K)  # q is loguniform, from 1e-12
    numpyro.factor("q", free - log_qK)

    v, taken = data["fixed_cv"] ** 2 + sigma**2, data["C"][:-1] / K
    h = data["trend"] - log_qK
    ratio, kept = jnp.exp(h[:-1] - h[1:]), 1 - r * h[:-1]
    a = ratio * (kept - r)
    b = h[1:] + ratio * kept - taken * jnp.exp(-h[1:]) - 1 - a * h[:-1]
    own = (data["log_I"] - log_qK) / v

    def backward(later, year):
        (J, k), (slope, intercept, reading) = later, year
        carry = slope / (1 + tau**2 * J)
        return (1 / v + carry * slope * J, reading + carry * (k - J * intercept)), later

    _, (J, k) = jax.lax.scan(backward, (1 / v, own[-1]), (a, b, own[:-1]), reverse=True)
    W = 1 / (1 + tau**2 * J)
    spread = tau * jnp.sqrt(W)

    def step(x, taken):
        return jnp.log(jnp.maximum(jnp.exp(x) * (1 - r * x) - taken, 0.001))

    def forward(x, year):
        return year[0] * step(x, year[1]) + year[2], x

    last, earlier = jax.lax.scan(forward, jnp.log(D), (W, taken, W * tau**2 * k + spread * w))
    x = jnp.append(earlier, last)

    expected = step(earlier, taken)
    numpyro.factor("states", dist.Normal(expected, tau).log_prob(x[1:]) + jnp.log(spread))
    numpyro.sample("log_I", dist.Normal(log_qK + x, jnp.sqrt(v)), obs=data["log_I"])
