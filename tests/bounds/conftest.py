from datetime import date

import pytest

from mdl_jax.bounds import SIkJAlpha, estimate_bounds
from mdl_jax.data import Counts, Surveillance


@pytest.fixture(scope="session")
def as_data():
    """Daily cases from 2020-03-01 in a region of a million people."""

    def build(cases, **fields):
        fields = {"region": "Testville", "population": 1e6} | fields
        return Surveillance(start=date(2020, 3, 1), cases=Counts.from_daily(cases), **fields)

    return build


@pytest.fixture(scope="session")
def wave():
    """A noise-free wave with 10 infections per case, which peaks on day 62."""
    return SIkJAlpha([0.26], 1e6, reported_share=0.1).simulate([10] * 7, 120)


@pytest.fixture(scope="session")
def reliable(as_data, wave):
    return estimate_bounds(as_data(wave.cases), isolated_share=0.2)


@pytest.fixture(scope="session")
def too_early(as_data, wave):
    return estimate_bounds(as_data(wave.cases[:40]))
