"""Maximum likelihood says which of a scenario's options it cannot heed."""

from dataclasses import replace

import pytest

from tests.helpers import comparison, jobs
from zoo.analysis.results import SamplerDetails
from zoo.fitting import assessment

OPTIONS = {"collapse": "forbid", "depletion_bounds": [0.02, 1.3]}


@pytest.mark.usefixtures("fakes")
@pytest.mark.parametrize(("options", "maximum"), [(OPTIONS, -3.0), (OPTIONS, None), ({}, -3.0)])
def test_options_that_are_priors_are_named_in_the_message(options, maximum, monkeypatch):
    (job,) = jobs(comparison(**options), ["fake-quick"], draws=20)
    fit, draws = assessment.run_fit(job, policy=None)
    fit = replace(fit, method="optimum", sampler=SamplerDetails(log_likelihood=maximum))
    monkeypatch.setattr(assessment, "run_fit", lambda *_: (fit, draws))
    monkeypatch.setattr(assessment, "_add_warnings", lambda *_: None)
    message = assessment.fit_and_warn(job, 1, None)[0].message
    for name in ('collapse = "forbid"', "depletion_bounds"):
        assert (name in message) == bool(options and maximum)
