"""PyMC."""

from zoo.render.program import Program
from zoo.render.pymc_chains import PyMCChains
from zoo.spec.statements import Spec

PREDICTING = "For new data, use PyMC's own predictive sampling."
IMPORTS = """
import json
import sys

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

# PyTensor would otherwise keep a constant such as 0.5 in single precision.
pytensor.config.cast_policy = "numpy+floatX"

"""
LOGUNIFORM = '''\
def loguniform(name, lower, upper, **extent):
    """Uniform on the log scale."""

    def dist(size):
        return pt.exp(pm.Uniform.dist(np.log(lower), np.log(upper), size=size))

    def logp(value):
        return -pt.log(value) - np.log(np.log(upper / lower))

    between = pm.distributions.transforms.Interval(lower, upper)
    return pm.CustomDist(name, dist=dist, logp=logp, default_transform=between, **extent)

'''
FAT_TAILED = '''\
def fat_tailed(mean, sd, share):
    """A mixture's arguments: normal, but for a share from Student's t with 3 degrees of freedom."""
    parts = [pm.Normal.dist(mean, sd), pm.StudentT.dist(3, mu=mean, sigma=sd)]
    return pt.stack([1 - share, share], axis=-1), parts

'''
COUNTS = '''\
def counts(name, shares, observed, dims):
    """The multinomial, for counts that need not be whole."""

    def dist(shares, sizes, size):
        return pm.Multinomial.dist(pt.round(sizes).astype(int), shares, size=size).astype(float)

    def logp(value, shares, sizes):
        terms = value * pt.log(pt.where(value > 0, shares, 1.0)) - pt.gammaln(value + 1)
        return pt.gammaln(value.sum(-1) + 1) + terms.sum(-1)

    known = dict(dist=dist, logp=logp, signature="(k),()->(k)", observed=observed, dims=dims)
    return pm.CustomDist(name, shares, observed.sum(-1), **known)

'''
MAIN = """

if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file, build(json.load(file)):
        fit = pm.sample(target_accept=0.95)
    print(fit.posterior["{name}"].mean(["chain", "draw"]))"""


def render_pymc(spec: Spec) -> Program:
    return _PyMC(spec).write()


class _PyMC(PyMCChains):
    def write(self) -> Program:
        page, laws = self.page, self.laws
        # The data hold the observed vector's own name.
        self.log_lik = {name: self.names.fresh(f"{name}_obs") for name in self.log_lik}
        page.verbatim(self.heading_text(PREDICTING))
        page.verbatim(IMPORTS)
        helpers = {LOGUNIFORM: "loguniform", FAT_TAILED: "fat_tailed", COUNTS: "multinomial"}
        for helper, family in helpers.items():
            if any(law.family == family for law in laws):
                page.verbatim(helper)
        labels = self.names.fresh("coords")
        with page.block("def build(data):"):
            self.sizes()
            with page.block(f'with pm.Model(coords=data["{labels}"]) as model:'):
                self.body()
            page.line("return model")
        page.verbatim(MAIN.format(name=self.outputs[0]))
        self.data[labels] = {
            name: list(axis.labels[axis.shortened :]) for axis, name in self.dimensions.items()
        }
        return self.program()
