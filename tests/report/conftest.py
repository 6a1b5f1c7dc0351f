import dataclasses
from datetime import date

import numpy as np
import pytest

import mdl_jax as mj
from mdl_jax.data import SymptomSurvey


@pytest.fixture(scope="session")
def data():
    """A simulated outbreak with a known truth and two surveys."""
    surveys = (
        mj.Survey(date(2020, 4, 25), 0.013, sample_size=2000),
        mj.Survey(date(2020, 5, 15), 0.03, 0.02, 0.04),
    )
    return dataclasses.replace(mj.read(mj.simulate(0, days=80), name="Simville"), surveys=surveys)


@pytest.fixture(scope="session")
def fits(data):
    return {
        method: mj.estimate(data, method=method, calibrator="mode", mapped_draws=4)
        for method in ("evidence", "mdl", "base")
    }


@pytest.fixture(scope="session")
def full(fits):
    """A run with every optional part. Its symptoms and sampler statistics are made up."""
    fit = fits["evidence"].with_forecast(14).with_scenarios(days=30)
    ill = fit.paths.total / 1e5
    future = fit.projection.paths._replace(symptomatic=fit.projection.paths.total / 1e5)
    unknown = np.full(40, np.nan)
    survey = SymptomSurvey("here", "cli", fit.data.dates[40:], 0.05 - ill[0, 40:], unknown, unknown)
    return dataclasses.replace(
        fit,
        paths=fit.paths._replace(symptomatic=ill),
        projection=dataclasses.replace(fit.projection, paths=future),
        diagnostics={
            "converged": True,
            "r_hat": 1.234,
            "ess": 56.7,
            "divergences": 8,
            "transitions": 1000,
        },
    ).with_symptoms(survey)
