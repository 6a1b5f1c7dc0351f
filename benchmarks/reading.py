"""Time and peak memory of reading large files: `python -m benchmarks.reading [--write]`.

The files are simulated in the public layouts, so this needs no real data.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import options, publish
from mdl_jax.data import read, read_all

JHU_COUNTIES, JHU_DAYS = 3_340, 344
NYT_COUNTIES, NYT_DAYS = 3_125, 800


def totals(counties: int, days: int, scale: float) -> np.ndarray:
    """Running totals of waves in counties of very different sizes, with a few corrections."""
    random = np.random.default_rng(0)
    waves = 1.1 + np.sin(np.arange(days) / 30 + random.uniform(0, 6, (counties, 1)))
    new = random.poisson(scale * random.lognormal(1.5, 1.3, (counties, 1)) * waves)
    return np.maximum(np.where(random.random(new.shape) < 0.01, -1, new).cumsum(axis=1), 0)


def write_jhu(folder: Path, times: int) -> Path:
    counties = np.arange(JHU_COUNTIES * times)
    places = pd.DataFrame(
        {
            "FIPS": counties + 1000,
            "Admin2": [f"County {county}" for county in counties],
            "Province_State": "Texas",
            "Country_Region": "US",
            "Population": 10_000_000,
        }
    )
    dates = pd.date_range("2020-01-22", periods=JHU_DAYS).strftime("%m/%d/%y")
    for kind, scale in (("deaths", 0.02), ("confirmed", 1.0)):
        path = folder / f"{times}_{kind}_US.csv"
        counts = pd.DataFrame(totals(len(counties), JHU_DAYS, scale), columns=dates)
        pd.concat([places, counts], axis=1).to_csv(path, index=False)
    return path


def write_nyt(folder: Path) -> Path:
    counties = np.arange(NYT_COUNTIES)
    columns = {
        "date": pd.date_range("2020-01-21", periods=NYT_DAYS).repeat(NYT_COUNTIES),
        "county": [f"County {county}" for county in counties] * NYT_DAYS,
        "state": "Texas",
        "fips": np.tile(counties + 1000, NYT_DAYS),
        "cases": totals(NYT_COUNTIES, NYT_DAYS, 1.0).T.ravel(),
        "deaths": totals(NYT_COUNTIES, NYT_DAYS, 0.02).T.ravel(),
    }
    pd.DataFrame(columns).to_csv(folder / "us-counties.csv", index=False)
    return folder / "us-counties.csv"


def measure(path: Path) -> dict[str, str]:
    started = time.perf_counter()
    read(path, region="County 7")
    between = time.perf_counter()
    regions = sum(1 for _ in read_all(path).values())
    ended = time.perf_counter()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "Regions": f"{regions:,}",
        "Cases file (MB)": f"{path.stat().st_size / 1e6:.0f}",
        "One region (s)": f"{between - started:.1f}",
        "Every region (s)": f"{ended - between:.1f}",
        "Peak memory (MB)": f"{peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f}",
    }


def main() -> None:
    write = options(__doc__).parse_args().write
    # Each step has a process of its own, so that no step inherits another's peak memory.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as name, pool:
        files = {
            "JHU layout, 344 days": pool.submit(write_jhu, Path(name), 1),
            "JHU layout, ten times the rows": pool.submit(write_jhu, Path(name), 10),
            "NYT layout, 2.5 million rows": pool.submit(write_nyt, Path(name)),
        }
        rows = [
            {"Input": title} | pool.submit(measure, file.result()).result()
            for title, file in files.items()
        ]
    publish("input.md", "reading", pd.DataFrame(rows), write=write)


if __name__ == "__main__":
    main()
