from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mdl_jax.data import Counts, Surveillance
from mdl_jax.formula import fit_formula

POPULATION, DAYS = 5e6, 160


def _outbreak(region="Aland", slope=-0.03, days=DAYS):
    """Two waves that obey I = C·Tⁿ with n = slope·ln C, and the deaths that they cause."""
    time = np.arange(-70, days)
    cases = 900 + 700 * np.sin(time / 17) + 3 * time
    tested = 0.003 + 0.001 * np.cos(time / 11)
    infections = cases * tested ** (slope * np.log(cases))
    delay = stats.lognorm(np.sqrt(2 * np.log(18.1 / 16.8)), scale=16.8).pdf(np.arange(70))
    deaths = 0.0068 * np.convolve(infections, delay)[: len(time)]
    streams = {
        "cases": cases,
        "deaths": deaths,
        "tests": tested * POPULATION,
        "infections": infections,
    }
    counts = {name: Counts.from_daily(values[70:]) for name, values in streams.items()}
    return Surveillance(region, date(2020, 3, 1), population=POPULATION, **counts)


@pytest.fixture(scope="session")
def outbreak():
    return _outbreak


@pytest.fixture(scope="session")
def exact_fit():
    # A run this short often settles on a longer spelling of the law, such as log(C**a1), and its
    # path varies with the CPU's rounding. Eight runs found the shortest for each of 30 seeds.
    return fit_formula(_outbreak(), train_end="2020-05-31", smoothing=1, steps=800, runs=8)


@pytest.fixture
def write_input(tmp_path):
    def write(*regions, name="input.csv"):
        tables = [
            pd.DataFrame(
                {"region": data.region, "date": data.dates, "population": data.population}
                | {
                    role: counts.values.round()
                    for role in ("cases", "deaths", "tests")
                    if (counts := getattr(data, role))
                }
                | {"known": data.infections.values.round()}
            )
            for data in regions
        ]
        pd.concat(tables).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write
