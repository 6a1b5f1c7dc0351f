"""What the three formula benchmarks share."""

import argparse
import os
import platform

from benchmarks.common import data_folder, options
from mdl_jax.data import Surveillance, read_all

PAGE = "formula.md"
COUNTRIES = (
    "Belgium",
    "Canada",
    "Croatia",
    "France",
    "Hungary",
    "India",
    "Italy",
    "United Kingdom",
)
TRAIN_START, TRAIN_END, TEST_END = "2020-08-01", "2020-11-30", "2021-01-31"


def parser(description: str | None) -> argparse.ArgumentParser:
    flags = options(description)
    flags.add_argument("--seed", type=int, default=0)
    return flags


def countries() -> list[Surveillance]:
    """The data run two months past the test days, so that the truth is reliable on all of them."""
    path = data_folder() / "owid-covid-data.csv"
    return list(
        read_all(path, region=list(COUNTRIES), start="2020-07-01", end="2021-03-31").values()
    )


def machine() -> str:
    return f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
