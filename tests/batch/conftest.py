import csv
import io
import time

import pandas as pd
import pytest

import mdl_jax as mj
from mdl_jax.batch import estimate_regions

NAMES = ("=1+1", "../<b>Éire</b>, NA", "North")


@pytest.fixture(scope="session")
def cases_file(tmp_path_factory):
    """Three regions that can be fitted, one with no cases, and one with no population."""
    tables = [mj.simulate(seed, days=80).assign(region=name) for seed, name in enumerate(NAMES)]
    tables.append(tables[0].assign(region="Quiet", cases=0, deaths=0))
    tables.append(tables[1].assign(region="Uncounted", population=None))
    path = tmp_path_factory.mktemp("input") / "cases.csv"
    pd.concat(tables)[["region", "date", "cases", "deaths", "population"]].to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def regions(cases_file):
    return mj.read_all(cases_file, cumulative=False)


@pytest.fixture(scope="session")
def settings():
    return mj.Settings.of(calibrator="mode", forecast=14, seed=3)


@pytest.fixture(scope="session")
def batch(regions, settings, tmp_path_factory):
    """The local run that the others are compared with. Tests copy it before they change it."""
    return estimate_regions(regions, tmp_path_factory.mktemp("batch"), settings, workers=1)


@pytest.fixture(scope="session")
def contents():
    """A batch's files as bytes, but for the column `seconds`."""

    def read(folder):
        files = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
        rows = csv.reader(io.StringIO(files["regions.csv"].decode()))
        return files | {"regions.csv": [row[:2] + row[3:] for row in rows]}

    return read


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        for _ in range(6000):
            if found := condition():
                return found
            time.sleep(0.05)
        pytest.fail("What the test waited for never happened.")

    return wait
