"""Albacore scenario 5 in the guided form, written by hand for speed: the benchmark's yardstick."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt


def backward(slope, intercept, reading, J, k, precision, tau2):
    carry = slope / (1 + tau2 * J)
    return precision + carry * slope * J, reading + carry * (k - J * intercept)


def step(x, taken, r):
    return pt.log(pt.maximum(pt.exp(x) * (1 - r * x) - taken, 0.001))


def forward(W, taken, shift, x, r):
    return W * step(x, taken, r) + shift


def build(data):
    C, log_I, trend = (np.array(data[name]) for name in ("C", "log_I", "trend"))
    with pm.Model() as model:
        r = pm.LogNormal("r", np.log(0.25), 0.5)
        K = pm.LogNormal("K", np.log(400_000), 0.7)
        z = pm.Flat("D_z")
        stretch = pt.sqrt(2.5 + z**2 / 4)
        D = 0.2 + 0.8 * pt.sigmoid(stretch * z)
        pm.Potential("D", pt.log((D - 0.2) * (1 - D) * (2.5 + z**2 / 2) / stretch))
        free = pm.Flat("log_qB") - pt.log(D)
        log_qK = pt.log(pt.exp(free) + 1e-12 * K)  # q is loguniform, from 1e-12
        sigma = pm.LogNormal("sigma", np.log(0.1), 0.5)
        tau = pm.LogNormal("tau", np.log(0.07), 0.4)
        w = pm.Flat("x_w", shape=len(C) - 1)

        v, tau2, taken = data["fixed_cv"] ** 2 + sigma**2, tau**2, C[:-1] / K
        h = trend - log_qK
        ratio, kept = pt.exp(h[:-1] - h[1:]), 1 - r * h[:-1]
        a = ratio * (kept - r)
        b = h[1:] + ratio * kept - taken * pt.exp(-h[1:]) - 1 - a * h[:-1]
        own = (log_I - log_qK) / v
        ends = [1 / v, own[-1]]
        years = [a[:0:-1], b[:0:-1], own[-2:0:-1]]
        filtered = pytensor.scan(backward, years, ends, [1 / v, tau2], return_updates=False)
        J, k = (
            pt.concatenate([each[::-1], [end]]) for each, end in zip(filtered, ends, strict=True)
        )
        W = 1 / (1 + tau2 * J)
        spread = tau * pt.sqrt(W)
        steps = [W, taken, W * tau2 * k + spread * w]
        later = pytensor.scan(forward, steps, [pt.log(D)], [r], return_updates=False)
        x = pt.concatenate([[pt.log(D)], later])

        expected = step(x[:-1], taken, r)
        pm.Potential("states", 0.5 * (pt.log(W) - (later - expected) ** 2 / tau2))
        pm.Potential("q", free - log_qK)
        pm.Normal("log_I_obs", log_qK + x, pt.sqrt(v), observed=log_I)
    return model
