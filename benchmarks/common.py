"""What the benchmarks share: the real data, a work folder, and the tables in docs/."""

import argparse
import multiprocessing
import os
import re
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from mdl_jax import runtime

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
WORK = ROOT / "benchmarks" / "work"


def data_folder() -> Path:
    folder = Path(os.environ.get("MDL_JAX_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        sys.exit("This benchmark needs real data: set MDL_JAX_DATA (see docs/accuracy.md).")
    return folder


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(str(cell) for cell in row) + " |" for row in rows)


def publish(page: str, name: str, content: pd.DataFrame | str, *, write: bool) -> None:
    """Print a result and, with `write`, put it between its two markers in docs/PAGE."""
    text = content if isinstance(content, str) else markdown(content)
    print(f"\n{name}\n{text}", flush=True)
    if write:
        path = DOCS / page
        start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
        pattern = re.compile(f"{re.escape(start)}.*?{re.escape(end)}", re.DOTALL)
        updated, found = pattern.subn(lambda _: f"{start}\n{text}\n{end}", path.read_text("utf-8"))
        if found != 1:
            sys.exit(f"{path} needs the markers {start} and {end}, once.")
        path.write_text(updated, "utf-8")


def options(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--write", action="store_true", help="update the tables in docs/")
    return parser


def in_parallel(function: Callable[[Any], Any], jobs: Iterable[Any]) -> list[Any]:
    """One single-threaded process for each core, with the command line's JAX settings."""
    runtime.speed_up()
    os.environ.update(MDL_JAX_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(function, jobs))
