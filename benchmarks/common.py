"""What the benchmarks share: the real data, a work folder, and the tables in docs/."""

import os
import re
import sys
from pathlib import Path

import pandas as pd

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
