"""A CmdStan that is really stanli, and takes only what cmdstanpy and CmdStan's manual allow."""

import inspect
from types import SimpleNamespace

import cmdstanpy
import numpy as np
import stanli
from cmdstanpy.cmdstan_args import SamplerArgs

# From the CmdStan User's Guide, "MCMC Sampling using Hamiltonian Monte Carlo".
DEFAULTS = {
    "chains": 4,
    "iter_warmup": 1000,
    "iter_sampling": 1000,
    "thin": 1,
    "save_warmup": False,
    "max_treedepth": 10,
    "metric": "diag_e",
    "inv_metric": None,
    "step_size": 1,
    "adapt_engaged": True,
    "adapt_delta": 0.8,
    "adapt_init_phase": 75,
    "adapt_metric_window": 25,
    "adapt_step_size": 50,
}
HARMLESS = {"self", "data", "inits", "seed", "parallel_chains", "output_dir", "show_progress"}
SIGNATURE = inspect.signature(cmdstanpy.CmdStanModel.sample)


def install(monkeypatch, folder, version="2.37.0", model=None):
    """cmdstanpy finds the folder by its own rules. With no `model`, it cannot compile."""
    (folder / "cmdstan/bin").mkdir(parents=True)
    (folder / "cmdstan/bin/stanc").touch()
    (folder / "cmdstan/makefile").write_text(f"CMDSTAN_VERSION := {version}\n")
    monkeypatch.setenv("CMDSTAN", str(folder / "cmdstan"))
    monkeypatch.setenv("ZOO_CACHE_DIR", str(folder / "cache"))
    import zoo.backends.stan.cmdstan  # noqa: F401, so that it sees the real class first

    if model:
        monkeypatch.setattr(cmdstanpy, "CmdStanModel", model)
        monkeypatch.setattr(model, "calls", [])


class FakeCmdStan:
    calls = ()

    def __init__(self, stan_file, force_compile):
        self.text, self.compiled = stan_file.read_text(), force_compile

    def sample(self, *args, **options):
        given = SIGNATURE.bind(self, *args, **options).arguments
        assert given.pop("sig_figs") in (17, 18), "fewer lose precision, and CmdStan takes no more"
        assert not set(given) - set(DEFAULTS) - HARMLESS, "the fake would ignore these"
        if isinstance(given.get("metric"), dict):  # cmdstanpy before 1.3
            given["inv_metric"] = np.array(given["metric"]["inv_metric"])
            given["metric"] = ("diag_e", "dense_e")[given["inv_metric"].ndim - 1]
        own = {k: v for k, v in given.items() if k in inspect.signature(SamplerArgs).parameters}
        if "metric_type" in inspect.signature(SamplerArgs).parameters:
            own["metric_type"] = given.get("metric")
        SamplerArgs(**own).validate(given["chains"])
        asked = SimpleNamespace(**DEFAULTS | given)
        self.calls.append(asked)
        assert 0 <= asked.seed < 2**32
        if asked.adapt_engaged:
            windows = asked.adapt_init_phase + asked.adapt_metric_window + asked.adapt_step_size
            assert windows <= asked.iter_warmup, "CmdStan would put its own windows in their place"
            assert (asked.adapt_metric_window > 0) == (asked.iter_warmup >= 150), "stanli's rule"
        model = stanli.Model(stan_code=self.text, data=asked.data)
        inits = given.get("inits") and [model.unconstrain(each) for each in asked.inits]
        run = model.sample(
            chains=asked.chains,
            seed=asked.seed,
            inits=inits,
            warmup=asked.iter_warmup,
            samples=asked.iter_sampling,
            thin=asked.thin,
            save_warmup=asked.save_warmup,
            max_depth=asked.max_treedepth,
            metric=asked.metric,
            inv_metric=asked.inv_metric,
            step_size=asked.step_size,
            adapt_engaged=asked.adapt_engaged,
            delta=asked.adapt_delta,
            refresh=0,
        )
        table = np.concatenate([run.sampler_stats, run.draws()], axis=-1).swapaxes(0, 1)
        columns = (*stanli.SAMPLER_COLUMNS, *run.names)
        return SimpleNamespace(column_names=columns, draws=lambda inc_warmup: table)
