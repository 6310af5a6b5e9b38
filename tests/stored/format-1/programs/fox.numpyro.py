"""The fox model, in its guided form. Written by zoo.

Run it as: python THIS_FILE DATA.json
"""

import json
import sys

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

numpyro.enable_x64()


def model(data):
    T = data["T"]  # length of year
    N = data["N"]  # length of point
    year_of = jnp.asarray(data["year_of"])  # year of each point
    C = jnp.asarray(data["C"])  # catch
    log_I = jnp.asarray(data["log_I"])  # log index
    cv = jnp.asarray(data["cv"])  # cv that came with the index
    C_max = data["C_max"]  # largest catch
    I_mean = data["I_mean"]  # geometric mean of the index
    D = data["D"]  # first biomass over K (fixed)
    fixed_cv = data["fixed_cv"]  # cv added to every point
    trend = jnp.asarray(data["trend"])  # smoothed log index

    r = numpyro.sample("r", dist.LogNormal(jnp.log(0.25), 0.5))  # growth rate
    K = numpyro.sample("K", dist.LogNormal(jnp.log(10 * C_max), 0.7))  # carrying capacity
    qK = numpyro.sample("qK", dist.LogNormal(jnp.log(I_mean), 2.0))  # index at B = K
    q = numpyro.deterministic("q", qK / K)  # catchability
    sigma = numpyro.sample("sigma", dist.LogNormal(jnp.log(0.1), 0.5))  # extra observation error
    obs_var = cv**2 + fixed_cv**2 + sigma**2  # variance of log_I
    tau = numpyro.sample("tau", dist.LogNormal(jnp.log(0.07), 0.4))  # process error
    # what x is made from
    x_w = numpyro.sample("x_w", dist.ImproperUniform(dist.constraints.real, (), (T - 1,)))

    # Change of variables, which leaves the posterior as it is. The sampler moves x_w, and
    # x follows from it through a Gaussian approximation of x given the parameters and data.
    # That makes x_w nearly standard normal whether the process error is large or small.
    path = trend - jnp.log(qK)  # a rough path for x
    P_on_path = jnp.exp(path)
    P_next_on_path = jnp.maximum(P_on_path - r * P_on_path * path - C / K, 0.001)
    # near the path, the step is slope * x + intercept
    slope = (P_on_path - (r * P_on_path * path + r * P_on_path)) / P_next_on_path
    intercept = jnp.log(P_next_on_path) - slope * path
    step_var = tau**2
    precision = 1 / obs_var
    own_J = jnp.zeros(T).at[year_of].add(precision)  # what each time's own data say
    own_k = jnp.zeros(T).at[year_of].add((log_I - jnp.log(qK)) * precision)

    # with all later data: they weigh on x as exp(k x - J x^2 / 2)
    def step_J(state, inputs):
        J_t1, k_t1 = state
        own_J_t, slope_t, own_k_t, intercept_t = inputs
        carry = slope_t / (1 + step_var * J_t1)
        state = (own_J_t + carry * slope_t * J_t1, own_k_t + carry * (k_t1 - J_t1 * intercept_t))
        return state, state

    _, (J, k) = jax.lax.scan(
        step_J,
        (own_J[-1], own_k[-1]),
        (own_J[:-1], slope[:-1], own_k[:-1], intercept[:-1]),
        reverse=True,
    )
    J = jnp.append(J, own_J[-1])
    k = jnp.append(k, own_k[-1])

    W = 1 / (1 + step_var * J[1:])  # weight left on the step
    spread = jnp.sqrt(step_var * W)  # sd of x, given the one before
    gain = W * slope[:-1]
    shift = W * (intercept[:-1] + step_var * k[1:]) + spread * x_w

    # log(B / K)
    def step_x(state, inputs):
        x_t = state
        gain_t, shift_t = inputs
        state = gain_t * x_t + shift_t
        return state, state

    _, x = jax.lax.scan(step_x, jnp.log(D), (gain, shift))
    x = numpyro.deterministic("x", jnp.append(jnp.log(D), x))

    numpyro.factor("x_jacobian", jnp.sum(jnp.log(spread)))  # Jacobian of the change from x_w to x

    P = jnp.exp(x)
    P_next = jnp.maximum(P - r * P * x - C / K, 0.001)
    x_next = jnp.log(P_next)  # next x, before its error
    numpyro.factor("x_process", dist.Normal(x_next[:-1], tau).log_prob(x[1:]))  # process error
    # the index
    numpyro.sample("log_I", dist.Normal(jnp.log(qK) + x[year_of], jnp.sqrt(obs_var)), obs=log_I)
    Bmsy = numpyro.deterministic("Bmsy", jnp.exp(-1) * K)  # biomass that gives MSY
    Fmsy = numpyro.deterministic("Fmsy", r)  # harvest rate that gives MSY
    MSY = numpyro.deterministic("MSY", Bmsy * Fmsy)  # maximum sustainable yield
    depletion = numpyro.deterministic("depletion", jnp.exp(x))  # biomass over K
    B = numpyro.deterministic("B", K * depletion)  # biomass at the start of the year
    B_Bmsy = numpyro.deterministic("B_Bmsy", B / Bmsy)  # biomass over Bmsy
    F_Fmsy = numpyro.deterministic("F_Fmsy", C / B / Fmsy)  # harvest rate over Fmsy


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        data = json.load(file)
    kernel = numpyro.infer.NUTS(model, target_accept_prob=0.95)
    mcmc = numpyro.infer.MCMC(kernel, num_warmup=1000, num_samples=1000)
    mcmc.run(jax.random.key(1), data)
    mcmc.print_summary()
